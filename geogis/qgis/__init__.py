"""Make the QGIS plugin from the declarations, as a zip or inside a QGIS profile."""
