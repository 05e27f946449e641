"""Set up .venv if need be, then do one job: python3 scripts/dev.py JOB

sample  makes the maps of the sample survey in sample_maps/
plugin  builds the QGIS plugin as geogis_qgis.zip; further arguments go to geogis qgis-plugin
docs    builds the manual as a site in build/site/, and fails on any warning or broken link
test    runs the tests; further arguments go to pytest
check   runs ruff, mypy and the check of import directions
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

JOBS = {
    "sample": [
        "geogis map sample_layers/curaco/stations.csv --crs EPSG:22193 --out sample_maps "
        "--overwrite"
    ],
    "plugin": ["geogis qgis-plugin --out geogis_qgis.zip --overwrite"],
    "docs": ["python scripts/build_site.py"],
    "test": ["pytest -n auto"],
    "install": [],
    "check": ["ruff check .", "ruff format --check .", "mypy", "lint-imports"],
}


def call(program: str, *words: str) -> None:
    if status := subprocess.call([PROGRAMS / program, *words], cwd=ROOT):
        sys.exit(status)


def install(target: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + target.encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{wanted[:12]}"
    if stamp.exists():
        return
    if not PROGRAMS.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    print("Installing geogis into .venv …", flush=True)
    call("python", "-m", "pip", "install", "--quiet", "--no-compile", "--editable", target)
    stamp.touch()


def main() -> None:
    job, *rest = sys.argv[1:] or [""]
    if job not in JOBS:
        sys.exit(__doc__)
    install("." if job in ("sample", "plugin") else ".[test]")
    for line in JOBS[job]:
        call(*line.split(), *rest)


if __name__ == "__main__":
    main()
