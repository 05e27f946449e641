"""Build a private environment for the engine, from the source inside the plugin."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import QgsNetworkAccessManager, QgsProcessingFeedback
from qgis.PyQt.QtNetwork import QNetworkProxy

from . import child, engine, pythons
from .catalogue import FOLDER, SOURCE
from .child import Cancelled, Failure
from .language import tr

# What the zip adds to the plugin's own source.
_ADDED = ("engine", "catalogue.json", "headers.py", "flags.py", "metadata.txt", "LICENSE")
_UV_PYTHON = "3.12"


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, as pip and uv take it. They find the system's by themselves."""
    manager, kinds = QgsNetworkAccessManager.instance(), QNetworkProxy.ProxyType
    proxy = manager.fallbackProxy()
    schemes = {
        kinds.HttpProxy: "http",
        kinds.HttpCachingProxy: "http",
        kinds.Socks5Proxy: "socks5h",
    }
    if proxy.type() not in schemes or not proxy.hostName():
        return {}
    user = f"{quote(proxy.user(), '')}:{quote(proxy.password(), '')}@" if proxy.user() else ""
    host = proxy.hostName().rpartition("://")[2] + (f":{proxy.port()}" if proxy.port() else "")
    found = dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), f"{schemes[proxy.type()]}://{user}{host}")
    if direct := [urlsplit(url).hostname or url for url in manager.noProxyList() if url]:
        found["NO_PROXY"] = ",".join(direct)
    return found if os.name == "nt" else found | {key.lower(): v for key, v in found.items()}


def build(given: str, feedback: QgsProcessingFeedback, proxy: dict[str, str]) -> str:
    """Return the new interpreter. Until it works, the engine in use is left as it is."""
    builder, causes = _Builder(feedback, proxy), []
    bases: list[str | None] = [given] if given else _candidates()
    # Last of all, uv fetches a Python of its own.
    for base in bases + [None] * bool(builder.uv and not given):
        try:
            if python := builder.attempt(base):
                return python
        except Cancelled:
            raise
        except (Failure, OSError) as error:
            causes.append((builder.started, f"{base or 'uv'}: {str(error).rstrip('.')}."))
            feedback.pushInfo(causes[-1][1])
            if pythons.any_python_would_fail(str(error)):
                raise _not_built(causes[-1][1]) from None
    if tried := [cause for started, cause in causes if started]:
        raise _not_built(tried[0])
    start = tr(
        "No Python 3.11 or later that works was found.",
        "No se encontró un Python 3.11 o posterior que funcione.",
    )
    raise Failure(" ".join([start, *(cause for _, cause in causes[:1]), what_to_install()]))


def _candidates() -> list:
    return pythons.candidates(sys.platform, os.environ, sys.prefix)


def _not_built(cause: str) -> Failure:
    return Failure(
        tr(
            f"The environment could not be built. {cause} The log has the details. Check the "
            "connection and Settings > Options > Network, or name another Python.",
            f"No se pudo crear el entorno. {cause} El registro tiene los detalles. Revise la "
            "conexión y Configuración > Opciones > Red, o indique otro Python.",
        )
    )


def what_to_install(system: str = sys.platform) -> str:
    if system == "darwin":
        return tr(
            "Install Python 3.13 with the “macOS 64-bit universal2 installer” of "
            "python.org/downloads/macos, or with “brew install python@3.13”. Then try again.",
            "Instale Python 3.13 con el «macOS 64-bit universal2 installer» de "
            "python.org/downloads/macos, o con «brew install python@3.13». Luego reintente.",
        )
    if system == "win32":
        return tr(
            "Install Python 3.13 with the “Windows installer (64-bit)” of "
            "python.org/downloads/windows. Then try again.",
            "Instale Python 3.13 con el «Windows installer (64-bit)» de "
            "python.org/downloads/windows. Luego reintente.",
        )
    return tr(
        "Install one, with python3-venv on Debian or Ubuntu; or install uv. Then try again.",
        "Instale uno, con python3-venv en Debian o Ubuntu; o instale uv. Luego reintente.",
    )


class _Builder:
    def __init__(self, feedback: QgsProcessingFeedback, proxy: dict[str, str]) -> None:
        # uv is told to trust the system's certificates, which a company's proxy needs.
        self._feedback, self._variables = feedback, proxy | {"UV_NATIVE_TLS": "1"}
        self._seen: set[tuple] = set()
        self.uv = pythons.find_uv(sys.platform, os.environ)
        self.started = False  # Whether the last Python was fit to begin with.

    def attempt(self, base: str | None) -> str | None:
        """None for a Python that was already tried under another name."""
        self.started = False
        facts = self._probe(base) if base else None
        if facts is not None:
            if (identity := (facts["home"], *facts["version"])) in self._seen:
                return None
            self._seen.add(identity)
        self.started = True
        engine.home().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="env-", dir=engine.home()))
        try:
            python = self._environment(base, facts, folder)
            self._install(python)
            adopt(python, self._feedback)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        for earlier in set(engine.home().glob("env-*")) - {folder}:
            shutil.rmtree(earlier, ignore_errors=True)
        return python

    def _probe(self, python: str) -> dict:
        lines: list[str] = []
        ending = child.run([python, "-I", "-c", pythons.PROBE], lines.append, self._feedback)
        try:
            facts = json.loads(lines[-1])
        except (IndexError, ValueError):
            raise Failure(ending.cause) from None
        if facts["version"] < [3, 11] or facts["bits"] < 64:
            name = "Python {}.{}, {} bits".format(*facts["version"], facts["bits"])
            raise Failure(tr(f"it is {name}", f"es {name}"))
        if lacks := ", ".join(facts["lacks"]):
            raise Failure(tr(f"it cannot load {lacks}", f"no puede cargar {lacks}"))
        return facts

    def _environment(self, base: str | None, facts: dict | None, folder: Path) -> str:
        if facts is None:
            self._step([self.uv, "venv", "--no-project", "--python", _UV_PYTHON, str(folder)])
            return str(python_in(folder))
        self._step([base, "-I", "-m", "venv", "--without-pip", str(folder)])
        python, folders = str(python_in(folder)), pythons.dll_folders(Path(facts["home"]))
        if folders:
            pythons.write_start(folder, folders)
        try:
            self._probe(python)
        except Cancelled:
            raise
        except Failure:
            # The base has it, so it comes from the sitecustomize that only the base runs.
            pythons.write_start(folder, folders, facts["customize"] or "")
            self._probe(python)
        return python

    def _install(self, python: str) -> None:
        with _source() as source:
            if self.uv:
                try:
                    uv = [self.uv, "pip", "install", "--compile-bytecode", "--python", python]
                    self._step([*uv, source])
                    return
                except Cancelled:
                    raise
                except Failure:
                    # uv does not read pip's settings, which may name the only index in reach.
                    self._feedback.pushInfo(tr("Trying pip instead.", "Se intenta con pip."))
            self._step([python, "-I", "-m", "ensurepip"])
            pip = [python, "-I", "-X", "utf8", "-m", "pip", "--disable-pip-version-check"]
            options = ["--no-input", "--prefer-binary", "--progress-bar=off"]
            self._step([*pip, "install", *options, source])

    def _step(self, command: list[str]) -> None:
        said: list[str] = []

        def hear(line: str) -> None:
            said.append(re.sub(r"(?<=://)[^/\s@]+@", "…@", line))  # A proxy's password.
            self._feedback.pushInfo(said[-1])

        self._feedback.pushInfo(" ".join(command))
        ending = child.run(command, hear, self._feedback, variables=self._variables)
        for line in ending.errors:
            hear(line)
        if ending.status:
            raise Failure(pythons.cause(said) or (said[-1] if said else ending.cause))


@contextmanager
def _source() -> Iterator[str]:
    """The whole source of geogis, of which this plugin is a part."""
    with tempfile.TemporaryDirectory(prefix="geogis-") as folder:
        source = shutil.copytree(SOURCE, Path(folder) / "geogis")
        added = shutil.ignore_patterns(*_ADDED, "__pycache__")
        shutil.copytree(FOLDER, source / "qgis_plugin", ignore=added)
        yield str(source)


def adopt(python: str, feedback: QgsProcessingFeedback) -> str:
    """Take as the engine a Python that has geogis, or the folder of its environment."""
    path = Path(python).expanduser()
    # Links are not followed: the Python of an environment is a link to one outside it.
    python = str((python_in(path) if path.is_dir() else path).absolute())
    engine.prove(python, feedback, compile_loops=True)
    engine.remember(python)
    return python


def python_in(folder: Path) -> Path:
    if os.name != "nt":
        return folder / "bin" / "python"
    conda = folder / "python.exe"
    return conda if conda.exists() else folder / "Scripts" / "python.exe"
