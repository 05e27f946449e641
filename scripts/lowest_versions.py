"""Test geogis on the lowest versions that pyproject.toml allows.

    python3 scripts/lowest_versions.py

They are installed in .venv-lowest, where the readers, the writers and the sample project are
tested. Further arguments go to pytest in place of those tests.
"""

import hashlib
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-lowest"
PYTHON = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
TESTS = [
    *(f"tests/io/test_{name}.py" for name in ("layers", "tables", "own_columns", "survey_tables")),
    *(f"tests/io/test_{name}.py" for name in ("grid_formats", "cut_short")),
    "tests/released/test_files.py",
    "tests/tools/test_examples.py"
    "::test_example_runs_without_warnings_and_writes_its_output[project]",
]


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def call(*words: str) -> None:
    # Code compiled by one numba is of no use to another, and would replace the usual cache.
    cache = {"NUMBA_CACHE_DIR": str(ENVIRONMENT / "numba")}
    if status := subprocess.call([PYTHON, "-m", *words], cwd=ROOT, env=os.environ | cache):
        sys.exit(status)


def main() -> None:
    wanted = [*lowest(), "pytest", "openpyxl"]
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(str(wanted).encode()).hexdigest()[:12]}"
    if not stamp.exists():
        if not PYTHON.exists():
            venv.create(ENVIRONMENT, with_pip=True)
        call("pip", "install", "--quiet", "--no-compile", "--only-binary", ":all:", *wanted)
        stamp.touch()
    # The old libraries warn of each other by the hundred.
    options = "-q", "--tb=short", "--disable-warnings", "-p", "no:cacheprovider"
    call("pytest", *options, *(sys.argv[1:] or TESTS))


if __name__ == "__main__":
    main()
