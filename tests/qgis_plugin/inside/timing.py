"""For benchmarks/maps.py. No test runs this."""

import time
from pathlib import Path

from desk import bench, iface, menu_action, new_folder, run_and_load, select, wait
from loop import on

SHARED = Path(__file__).parents[4] / "shared"
BUSHVELD = SHARED / "data" / "maps" / "gravity_stations" / "bushveld_gravity.csv"
_LOOKING = 10  # seconds that a user takes over the map, in which the engine gets ready


def check_time_of_a_verdict_on_the_bushveld():
    run_and_load("map", INPUT=str(BUSHVELD), CRS="EPSG:4326", OUTPUT=str(new_folder() / "maps"))
    again, seconds = bench().again, []
    for row in (100, 200, 300):
        select(on("layername=stations"), f"fid = {row}")
        menu_action("drop").trigger()
        ready = time.monotonic() + _LOOKING
        wait(lambda ready=ready: time.monotonic() > ready and not again.drawing)
        start = time.perf_counter()
        menu_action("again").trigger()
        wait(lambda: not again.busy)
        iface.mapCanvas().refresh()
        wait(lambda: iface.mapCanvas().isDrawing())
        iface.mapCanvas().waitWhileRendering()
        seconds.append(time.perf_counter() - start)
    again.finish_drawing()
    return seconds
