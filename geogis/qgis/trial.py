"""Prove that an engine works: ``python -m geogis.qgis.trial [compile]``.

It loads every library and runs a tiny job. With ``compile`` it also runs each compiled loop once,
so that the first map does not wait for numba. The last line that it prints says that all is well.
"""

import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import geogis
from geogis.core.messages import GeogisWarning, ignoring
from geogis.tools.framework.declare import find_tool
from geogis.tools.framework.run import execute

# A wheel that does not suit the computer fails only when its compiled part is loaded.
LIBRARIES = (
    *("numpy", "scipy.linalg", "scipy.spatial", "pandas", "pyarrow", "shapely", "pyproj", "numba"),
    *("pyogrio", "geopandas", "rasterio", "contourpy", "matplotlib.figure", "netCDF4", "erfa"),
    *("python_calamine", "xlsxwriter", "jinja2", "threadpoolctl", "affine", "click", "rich"),
    *("lasio", "libdlf"),
)
_CRS, _EAST, _NORTH = "EPSG:32719", 500_000.0, 6_000_000.0
_SLAB = 0.11197  # mGal per metre of rock at 2670 kg/m³: 2πGρ


def _survey(folder: Path) -> Path:
    """A hill, and a mass beneath it, under 144 stations."""
    import numpy as np

    rows = ["station,easting,northing,height,gravity"]
    for at in range(144):
        x, y = 500 * (at % 12) + 90 * np.sin(at), 500 * (at // 12) + 90 * np.cos(3 * at)
        bump = np.exp(-((x - 2700) ** 2 + (y - 2700) ** 2) / 4e6)
        rows.append(f"S{at},{_EAST + x},{_NORTH + y},{100 + 50 * bump},{979_800 - 4 * bump}")
    path = folder / "stations.csv"
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def tiny_job(folder: Path) -> None:
    """Through PROJ and GDAL, to a number that is known."""
    out = folder / "anomalies.gpkg"
    geogis.run("anomalies", _survey(folder), crs=_CRS, standard="grs80", out=out)
    found = geogis.read_table(out)
    slab = ((found["free_air"] - found["bouguer"]) / found["height"]).mean()
    if not abs(slab - _SLAB) < 1e-3:
        raise ArithmeticError(f"the Bouguer slab is {slab} mGal/m, and not {_SLAB}")


def rehearse_map(folder: Path) -> None:
    """Load all that the layers of a map set need."""
    given = {"stations": _survey(folder), "crs": _CRS, "out": folder / "maps"}
    execute(find_tool("map"), given, False, layers_first=True)


def compile_loops(folder: Path) -> None:
    stations, dem = folder / "anomalies.gpkg", folder / "dem.tif"
    geogis.run("grid", stations, value="height", spacing=200, out=dem)
    steps = [
        ("screen", stations, ".gpkg", {"value": "bouguer"}),
        ("terrain", stations, ".gpkg", {"dem": dem, "radius": 2000}),
        ("transform", dem, ".tif", {"to": "EPSG:32718"}),
    ]
    for method in ("laporte", "kriging", "minimum-curvature"):
        steps.append(("grid", stations, ".tif", {"value": "bouguer", "method": method}))
    for at, (tool, source, suffix, options) in enumerate(steps):
        print(f"{at + 1}/{len(steps)} {tool}", flush=True)
        geogis.run(tool, source, out=folder / f"{at}{suffix}", **options)  # type: ignore[arg-type]


def main() -> None:
    for name in LIBRARIES:
        import_module(name)
    with tempfile.TemporaryDirectory(prefix="geogis-") as folder, ignoring(GeogisWarning):
        tiny_job(Path(folder))
        if "compile" in sys.argv[1:]:
            compile_loops(Path(folder))
    print(json.dumps({"ready": True}))


if __name__ == "__main__":
    main()
