from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import geogis


@pytest.fixture
def run(cli):
    """Run a command line on data that are saved under their keywords, and read its output."""

    def go(line, out, /, **inputs):
        for name, data in inputs.items():
            if isinstance(data, geogis.Grid):
                geogis.write_raster(data, f"{name}.tif")
            elif isinstance(data, gpd.GeoDataFrame):
                data.to_file(f"{name}.gpkg")
            else:
                pd.DataFrame(data).to_csv(f"{name}.csv", index=False)
        cli(*line.split(), "--out", out.split("/")[0])
        readers = {".tif": geogis.read_raster, ".csv": pd.read_csv, ".gpkg": gpd.read_file}
        return readers.get(Path(out).suffix, Path)(out)

    return go
