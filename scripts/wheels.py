"""Check that geogis installs from wheels alone on Windows and macOS, with Python 3.11 to 3.13.

    python3 scripts/wheels.py [SYSTEM...]

pip resolves the dependencies for each system without installing them, so any computer can run it.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
# The oldest of each kind that works. pip also takes the wheels of earlier macOS versions.
SYSTEMS = ("win_amd64", "macosx_14_0_arm64", "macosx_12_0_x86_64")


def resolve(system: str, python: str) -> tuple[bool, str]:
    """Whether it resolves, and with which versions or why not."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # pip judges a marker by the computer that runs it, so what Windows adds is named here.
    wanted = project["dependencies"] + ["colorama", "tzdata"] * system.startswith("win")
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--report", "-"]
        words += ["--only-binary", ":all:", "--ignore-installed", "--target", folder]
        words += ["--platform", system, "--python-version", python, *wanted]
        run = subprocess.run(words, capture_output=True, text=True)
    if run.returncode:
        return False, next(line for line in [*run.stderr.splitlines(), "ERROR"] if "ERROR" in line)
    found = {
        p["metadata"]["name"].lower(): p["metadata"] for p in json.loads(run.stdout)["install"]
    }
    shown = ("numba", "pyproj", "netcdf4", "rasterio", "pyogrio")
    return True, ", ".join(f"{name} {found[name]['version']}" for name in shown)


def main() -> None:
    failed = False
    for system in sys.argv[1:] or SYSTEMS:
        for python in PYTHONS:
            works, detail = resolve(system, python)
            print(f"{system} {python} {'ok' if works else 'FAILED'}: {detail}", flush=True)
            failed |= not works
    sys.exit(failed)


if __name__ == "__main__":
    main()
