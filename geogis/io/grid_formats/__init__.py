"""One module per family of raster formats. ``io.rasters`` chooses among them."""
