"""Where a computer keeps its Pythons, and what each needs to work in an environment.

This imports nothing of QGIS, so that it can be tried on a mock of any system.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

# A Python that has only just come out may lack wheels of numba, so the newest is not first.
_MINORS = (13, 12, 11, 14)
_UNIX_PLACES = ("/usr/local/bin", "/opt/homebrew/bin")
_FRAMEWORKS = "/Library/Frameworks/Python.framework/Versions"

# It must run on any Python, however old.
PROBE = """
import json, os, struct, sys
found = {"version": sys.version_info[:2], "bits": 8 * struct.calcsize("P"), "lacks": []}
found["home"] = os.path.realpath(getattr(sys, "base_prefix", sys.prefix))
found["customize"] = getattr(sys.modules.get("sitecustomize"), "__file__", None)
for name in ("ssl", "sqlite3", "ctypes", "zlib", "venv"):
    try:
        __import__(name)
    except Exception:
        found["lacks"].append(name)
print(json.dumps(found))
"""

_START = """\
# Written by the geogis plugin: what the base Python sets up at its start, and a venv skips.
import os

for folder in {folders!r}:
    if hasattr(os, "add_dll_directory") and os.path.isdir(folder):
        os.add_dll_directory(folder)
if os.path.isfile({customize!r}):
    import runpy

    runpy.run_path({customize!r})
"""


def candidates(system: str, variables: Mapping[str, str], prefix: str) -> list[str]:
    """The best first. QGIS's search path is a short one on Windows and macOS."""
    found = (
        _on_windows(variables, prefix) if system == "win32" else _on_unix(system, variables, prefix)
    )
    return list(dict.fromkeys(str(path) for path in found if path.is_file()))


def _on_windows(variables: Mapping[str, str], prefix: str) -> Iterator[Path]:
    """QGIS's own comes after those that were installed to stand alone."""
    roots = [("LOCALAPPDATA", "Programs/Python"), ("PROGRAMFILES", ""), ("LOCALAPPDATA", "Python")]
    for minor in _MINORS:
        for variable, folder in roots:
            for name in (f"Python3{minor}", f"pythoncore-3.{minor}-64") * (variable in variables):
                yield Path(variables[variable], folder, name, "python.exe")
    yield Path(prefix, "python.exe")
    for name in ("miniforge3", "miniconda3", "anaconda3") * ("USERPROFILE" in variables):
        yield Path(variables["USERPROFILE"], name, "python.exe")
    for folder in filter(None, variables.get("PATH", "").split(";")):
        if Path(folder).name != "WindowsApps":  # Its python.exe opens the Store.
            yield Path(folder, "python.exe")


def _on_unix(system: str, variables: Mapping[str, str], prefix: str) -> Iterator[Path]:
    places = [*_UNIX_PLACES, f"{prefix}/bin", *filter(None, variables.get("PATH", "").split(":"))]
    if system == "darwin":
        # Apple's /usr/bin/python3 is too old, and asks to install Xcode's tools.
        places = [f"{_FRAMEWORKS}/3.{m}/bin" for m in _MINORS] + [
            p for p in places if p != "/usr/bin"
        ]
    for name in (*(f"python3.{minor}" for minor in _MINORS), "python3", "python"):
        yield from (Path(place, name) for place in places)


def find_uv(system: str, variables: Mapping[str, str]) -> str | None:
    windows = system == "win32"
    places = variables.get("PATH", "").split(";" if windows else ":")
    if home := variables.get("USERPROFILE" if windows else "HOME"):
        places += [f"{home}/.local/bin", f"{home}/.cargo/bin"]
    places += _UNIX_PLACES if system == "darwin" else ()
    paths = (Path(place, "uv.exe" if windows else "uv") for place in places if place)
    return next((str(path) for path in paths if path.is_file()), None)


def dll_folders(home: Path) -> list[str]:
    """OSGeo4W keeps OpenSSL and SQLite in the bin folder of its root, and conda in Library/bin."""
    folders = [home / "Library" / "bin"]
    if home.parent.name.lower() == "apps":
        folders.append(home.parents[1] / "bin")
    return [str(folder) for folder in folders if folder.is_dir()]


def write_start(environment: Path, folders: Sequence[str], customize: str = "") -> None:
    """Have every start of the environment's Python find the libraries of its base."""
    packages = next(
        environment.glob("lib/python*/site-packages"), environment / "Lib/site-packages"
    )
    start = _START.format(folders=list(folders), customize=customize)
    (packages / "geogis_start.py").write_text(start, encoding="utf-8")
    (packages / "geogis_start.pth").write_text("import geogis_start\n", encoding="ascii")


_NETWORK = re.compile(
    r"ProxyError|NewConnectionError|ConnectTimeout|Read timed out|CERTIFICATE_VERIFY_FAILED|"
    r"Tunnel connection failed|NameResolutionError"
)
_DISK = re.compile(r"No space left|not enough space")
_CAUSES = (
    _DISK,
    _NETWORK,
    re.compile(r"ssl module .* not available|ensurepip is not|Visual C\+\+ .* required"),
    re.compile(r"^\s*(ERROR: )?No matching distribution"),
    re.compile(r"^\s*(\w+\.)*\w*(Error|Exception): "),
    re.compile(r"^\s*(ERROR|error): (?!subprocess-exited)"),
)


def cause(lines: Sequence[str]) -> str | None:
    """The line that says why. pip's last one is only a hint, or the outcome of an earlier one."""
    for pattern in _CAUSES:
        if found := [line for line in lines if pattern.search(line)]:
            line = found[-1].partition("connection broken by ")[2] or found[-1]
            return re.sub(r"<[\w.]+ object at \w+>[:,]? ?", "", line).strip().rstrip(".")
    return None


def any_python_would_fail(cause: str) -> bool:
    return bool(_NETWORK.search(cause) or _DISK.search(cause))
