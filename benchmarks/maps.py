"""The whole `map` command, beside release 0.1.0, which is taken from git.

The Bushveld has 3,877 stations. A first run has no compiled loops and no font list, as after
installing. The repeated run is timed in the real QGIS, from the click until the map is drawn anew.
"""

import shutil
import subprocess
import time
from pathlib import Path

from benchmarks.harness import DATA, show, time_command
from tests.qgis_plugin.harness import run_desktop, value_of

ROOT, RELEASE = Path(__file__).parents[1], "7fdaddc"
BUSHVELD = DATA / "maps" / "gravity_stations" / "bushveld_gravity.csv"
SAMPLE = ROOT / "sample_layers" / "curaco" / "stations.csv"
AGAIN = "timing.check_time_of_a_verdict_on_the_bushveld"


def line(source: Path, stations: Path, crs: str) -> str:
    words = f"map '{stations}' --crs {crs} --out maps --overwrite"
    return f"PYTHONPATH='{source}' MPLCONFIGDIR='{source}/fonts' python -m geogis {words} 2> log"


def first_run(source: Path, folder: Path) -> float:
    subprocess.run(["python", "-m", "compileall", "-q", source], check=True)  # As pip does.
    start = time.perf_counter()
    words = ["bash", "-ec", line(source, SAMPLE, "EPSG:22193")]
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main(folder: Path) -> None:
    old, new = folder / "old", folder / "new"
    old.mkdir()
    subprocess.run(f"git archive {RELEASE} geogis | tar -xC '{old}'", shell=True, check=True)
    shutil.copytree(ROOT / "geogis", new / "geogis", ignore=shutil.ignore_patterns("__pycache__"))
    before, now = first_run(old, folder), first_run(new, folder)
    print(f"  first map of the sample: {now:.1f} s, for {before:.1f} s in 0.1.0: ", end="")
    print(f"{now / before:.2f} of the time (target 0.5)")
    peer, ours = (time_command(line(tree, BUSHVELD, "EPSG:4326"), folder) for tree in (old, new))
    show("0.1.0, Bushveld", peer)
    show("geogis, Bushveld", ours, f"{peer.seconds / ours.seconds:.2f}× as fast (target 2×)")
    (folder / "qgis").mkdir()
    again = min(value_of(run_desktop(folder / "qgis", "en", [AGAIN])[AGAIN]))
    print(f"  again in QGIS: {again:.2f} s, {peer.seconds / again:.1f}× as fast (target 5×)")
