"""Build a private environment for the engine, from the source inside the plugin."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from . import child, engine
from .catalogue import SOURCE
from .child import Cancelled, Failure
from .language import tr

# A Python that has only just come out may lack wheels of numba, so the newest is not first.
_NAMES = ("python3.13", "python3.12", "python3.11", "python3.14", "python3", "python")
_RECENT = "import sys; sys.exit(sys.version_info < (3, 11))"


def build(base: str, feedback: QgsProcessingFeedback) -> str:
    """Return the new interpreter. Until it works, the engine in use is left as it is."""
    base = _base_python(base, feedback)
    engine.home().mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="env-", dir=engine.home()))
    python = str(python_in(folder))
    try:
        _step([base, "-I", "-m", "venv", str(folder)], feedback)
        pip = [python, "-I", "-X", "utf8", "-m", "pip", "--no-input", "--disable-pip-version-check"]
        _step([*pip, "install", "--prefer-binary", "--progress-bar=off", str(SOURCE)], feedback)
        adopt(python, feedback)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for earlier in set(engine.home().glob("env-*")) - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)
    return python


def adopt(python: str, feedback: QgsProcessingFeedback) -> str:
    """Take as the engine a Python that has geogis, or the folder of its environment."""
    path = Path(python).expanduser()
    # Links are not followed: the Python of an environment is a link to one outside it.
    python = str((python_in(path) if path.is_dir() else path).absolute())
    engine.check(python, feedback)
    engine.remember(python)
    return python


def python_in(folder: Path) -> Path:
    if os.name != "nt":
        return folder / "bin" / "python"
    conda = folder / "python.exe"
    return conda if conda.exists() else folder / "Scripts" / "python.exe"


def _step(command: list[str], feedback: QgsProcessingFeedback) -> None:
    feedback.pushInfo(" ".join(command))
    ending = child.run(command, feedback.pushInfo, feedback)
    if ending.status:
        feedback.pushInfo("\n".join(ending.errors))
        raise Failure(
            tr(
                f"The environment could not be built: {ending.cause}. The log has the details. "
                "Check the internet connection, or name another Python.",
                f"No se pudo crear el entorno: {ending.cause}. El registro tiene los detalles. "
                "Revise la conexión a internet, o indique otro Python.",
            )
        )


def _base_python(given: str, feedback: QgsProcessingFeedback) -> str:
    for python in [given] if given else _candidates():
        try:
            if not child.run([python, "-I", "-c", _RECENT], feedback.pushInfo, feedback).status:
                return python
        except Cancelled:
            raise
        except Failure:
            continue
    place = tr(f" at {given}", f" en {given}") if given else ""
    raise Failure(
        tr(
            f"No Python 3.11 or later was found{place}. Install one from python.org, and name it "
            "here.",
            f"No se encontró un Python 3.11 o posterior{place}. Instale uno de python.org e "
            "indíquelo aquí.",
        )
    )


def _candidates() -> Iterator[str]:
    """QGIS's search path is a short one on Windows and macOS, so the usual places are added."""
    if os.name == "nt":
        own = Path(os.environ.get("LOCALAPPDATA", "")) / "Programs" / "Python"
        shared = Path(os.environ.get("PROGRAMFILES", ""))
        places = [*own.glob("Python3*"), *shared.glob("Python3*"), sys.prefix]
    else:
        places = ["/usr/local/bin", "/opt/homebrew/bin", Path(sys.prefix) / "bin"]
    search = os.pathsep.join(map(str, [*places, os.environ.get("PATH", "")]))
    return filter(None, (shutil.which(name, path=search) for name in _NAMES))
