"""geogis --help, beside importing geopandas."""

from pathlib import Path

from benchmarks.harness import show, time_command


def main(folder: Path) -> None:
    peer = time_command('python -c "import geopandas"', folder, repeats=5)
    ours = time_command("geogis --help", folder, repeats=5)
    show('python -c "import geopandas"', peer)
    show("geogis --help", ours, f"{ours.seconds / peer.seconds:.2f} of the time (at most 0.5)")
