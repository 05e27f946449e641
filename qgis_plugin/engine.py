"""Find the Python that has geogis, check it, and run a tool in it."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication, QgsFeedback, QgsProcessingFeedback

from . import child, pythons
from .catalogue import VERSION
from .child import Cancelled, Failure
from .language import language, tr

VARIABLE = "GEOGIS_PYTHON"
# -P keeps a folder named geogis, in the working directory, from standing in for the engine.
_SWITCHES = ("-P", "-X", "utf8")
SERVER = (*_SWITCHES, "-m", "geogis.qgis.server")
_PROBE = "import geogis, json; print(json.dumps({'version': geogis.__version__}))"


def home() -> Path:
    """Outside the plugin's folder, which QGIS deletes at each upgrade."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "geogis"


def interpreter() -> str | None:
    if chosen := os.environ.get(VARIABLE):
        return chosen
    path = home() / "engine.json"
    if not path.exists():
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format_version"] <= 1:
            return str(record["python"])
    except (OSError, ValueError, TypeError, KeyError):
        pass
    raise Failure(
        tr(
            f"{path} is damaged or from a later geogis.",
            f"{path} está dañado o es de un geogis posterior.",
        )
    )


def remember(python: str) -> None:
    home().mkdir(parents=True, exist_ok=True)
    record = json.dumps({"format_version": 1, "python": python})
    (home() / "engine.json").write_text(record, encoding="utf-8")


def check(python: str, feedback: QgsFeedback) -> None:
    """Refuse a Python that lacks this very version of geogis."""
    found: dict = {}
    command = [python, *_SWITCHES, "-c", _PROBE]
    child.run(command, lambda line: found.update(_event(line)), feedback)
    version = found.get("version")
    if version is None:
        raise Failure(
            tr(
                f"{python} is not a Python that has geogis.",
                f"{python} no es un Python que tenga geogis.",
            )
        )
    if wrong := other_version(python, version):
        raise Failure(wrong)


def other_version(python: str, version: str) -> str | None:
    if version == VERSION:
        return None
    return tr(
        f"The plugin is version {VERSION}, but {python} has geogis {version}.",
        f"El complemento es la versión {VERSION}, pero {python} tiene geogis {version}.",
    )


def prove(python: str, feedback: QgsProcessingFeedback, compile_loops: bool = False) -> None:
    """Refuse a Python in which geogis cannot load its libraries and do a tiny job."""
    check(python, feedback)
    found: dict = {}

    def hear(line: str) -> None:
        found.update(_event(line))
        if not found:
            feedback.pushInfo(tr("Compiling: ", "Compilando: ") + line)

    feedback.pushInfo(tr("Trying the engine…", "Probando el motor…"))
    command = [python, *_SWITCHES, "-m", "geogis.qgis.trial", *["compile"] * compile_loops]
    ending = child.run(command, hear, feedback)
    if ending.status or not found.get("ready"):
        feedback.pushInfo("\n".join(ending.errors))
        cause = pythons.cause(ending.errors) or ending.cause
        raise Failure(
            tr(
                f"{python} has geogis, but cannot run it: {cause}.",
                f"{python} tiene geogis, pero no puede ejecutarlo: {cause}.",
            )
        )


def chosen() -> str:
    """The interpreter; or a failure with one instruction."""
    try:
        if python := interpreter():
            return python
        cause = tr("geogis has no engine yet.", "geogis aún no tiene motor.")
    except Failure as failure:
        cause = str(failure)
    raise Failure(f"{cause} {_instruction()}")


def ready(feedback: QgsFeedback) -> str:
    """As `chosen`, and of the right version."""
    python = chosen()
    try:
        check(python, feedback)
    except Cancelled:
        raise
    except Failure as failure:
        raise Failure(f"{failure} {_instruction()}") from None
    return python


def request(name: str, given: dict) -> str:
    return json.dumps({"ask": name, "language": language(), "with": given}) + "\n"


def standby(python: str) -> child.Child:
    """An engine that loads its libraries now, for one run later."""
    return child.Child([python, *_SWITCHES, "-m", "geogis.standby"], given=subprocess.PIPE)


def ask(
    python: str, name: str, given: dict, feedback: QgsFeedback, waiting: child.Child | None = None
) -> dict:
    """One question, to a `standby` or to a server of its own. `warm` keeps one for many."""
    reply: dict = {}

    def hear(line: str) -> bool:
        if "notes" in (event := _event(line)):
            reply.update(event)
        return bool(reply)

    server = waiting or child.Child([python, *SERVER], given=subprocess.PIPE)
    try:
        server.tell(request(name, given))
        server.listen(hear, feedback)
    finally:
        if server is not waiting:
            server.stop()
    if not reply:
        raise Failure(_stopped(server.ending))
    return reply


def _stopped(ending: child.Ending) -> str:
    return tr(
        f"The engine stopped unexpectedly: {ending.cause}.",
        f"El motor se detuvo inesperadamente: {ending.cause}.",
    )


def _instruction() -> str:
    if os.environ.get(VARIABLE):
        return tr(
            f"Correct or remove the environment variable {VARIABLE}.",
            f"Corrija o quite la variable de entorno {VARIABLE}.",
        )
    return tr(
        "In the geogis menu, choose “Set up engine”.",
        "En el menú geogis, elija «Configurar el motor».",
    )


class Run:
    """One run of a tool. `reword` puts the engine's messages in the terms of the dialog."""

    def __init__(
        self,
        feedback: QgsProcessingFeedback,
        reword: Callable[[str], str],
        waiting: child.Child | None = None,
    ) -> None:
        self._feedback, self._reword, self._waiting = feedback, reword, waiting
        self.has_more = False  # A `standby` has written only the layers so far.
        self.parameters: dict = {}  # As the engine took or chose them.
        self._outputs: list[dict] | None = None
        self._error: str | None = None
        self._step: str | None = None
        self._announced: set[str] = set()

    def outputs(self, python: str, tool: str, words: list[str]) -> list[dict]:
        """Run the tool and return what it wrote."""
        words = [tool, "--json", "--language", language(), *words]
        if self._waiting is not None:
            self._waiting.tell(json.dumps(words) + "\n")
            return self.answer(self._feedback)
        with tempfile.TemporaryDirectory(prefix="geogis-") as folder:
            stop = Path(folder) / "stop"
            ending = child.run(
                [python, *_SWITCHES, "-m", "geogis", *words],
                self._hear,
                self._feedback,
                variables={"GEOGIS_STOP_FILE": str(stop)},
                ask_to_stop=stop.touch,
            )
        return self._written(ending)

    def ask_for_more(self) -> None:
        self._outputs, self.has_more = None, False
        self._waiting.tell("\n")

    def has_answered(self) -> bool:
        return not self._waiting.is_alive

    def answer(self, feedback: QgsFeedback) -> list[dict]:
        def hear(line: str) -> bool:
            self._hear(line)
            return self._outputs is not None

        try:
            self._waiting.listen(hear, feedback)
        finally:
            if not self.has_more:
                self.stop()
        return self._written(self._waiting.ending)

    def stop(self) -> None:
        self._waiting.stop()

    def _written(self, ending: child.Ending) -> list[dict]:
        if ending.errors:
            self._feedback.pushConsoleInfo("\n".join(ending.errors))
        if self._outputs is None:
            raise Failure(self._error or _stopped(ending))
        return self._outputs

    def _hear(self, line: str) -> None:
        event = _event(line)
        kind, text = event.get("event"), self._reword(event.get("text", ""))
        if kind == "note":
            self._feedback.pushInfo(text)
        elif kind == "warning":
            self._feedback.pushWarning(text)
        elif kind == "error":
            self._error = text
        elif kind == "progress":
            self._advance(event["label"], event["percent"])
        elif kind == "result":
            self._outputs, self.parameters = event["outputs"], event.get("parameters", {})
            self.has_more = event.get("more", False)
        elif kind is None:
            self._feedback.pushConsoleInfo(line)

    def _advance(self, label: str, percent: int) -> None:
        """There is one bar, and it follows the outermost step."""
        if self._step not in (None, label):
            return
        if label not in self._announced:
            self._announced.add(label)
            self._feedback.setProgressText(label)
        self._feedback.setProgress(percent)
        self._step = label if percent < 100 else None


def _event(line: str) -> dict:
    try:
        return dict(json.loads(line))
    except (ValueError, TypeError):
        return {}
