"""One Processing algorithm, which serves every tool."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from . import captions, child, compat, engine, parameters, replacement, results, runs
from .arguments import Arguments, is_blank, is_left_to_engine
from .catalogue import GROUPS, ICON, Tool
from .child import Failure
from .inputs import Exporter, file_of
from .language import tr
from .pictures import Pictures


class Algorithm(QgsProcessingAlgorithm):
    @staticmethod
    def adapt(definition: parameters.Definition, tool: Tool) -> parameters.Definition:
        """`dialogs` puts its own here while it makes a tool's dialog."""
        return definition

    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool
        self._open_files: list[Path] = []
        self._sources: list[Path] = []
        self._known: list[runs.Run] = []
        self._record = runs.Run(tool.name, {})
        self._earlier: runs.Run | None = None
        self._replacement = replacement.Replacement()
        self._destinations: dict[str, str] = {}
        self._load_all = False
        self._standby: child.Child | None = None
        self._engine_run: engine.Run | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self.tool)

    def name(self) -> str:
        return self.tool.id

    def displayName(self) -> str:
        return tr(*self.tool.title)

    def groupId(self) -> str:
        return self.tool.group

    def group(self) -> str:
        return tr(*GROUPS[self.tool.group])

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def tags(self) -> list[str]:
        return [self.tool.name, *self.tool.title]

    def shortDescription(self) -> str:
        return parameters.name_options(tr(*self.tool.help), self.tool)

    def shortHelpString(self) -> str:
        shown = [found for found in self.parameterDefinitions() if found.help()]
        shown.sort(key=lambda found: (bool(found.flags() & compat.ADVANCED), found.isDestination()))
        entries = [f"<b>{escape(found.description())}</b><br>{found.help()}" for found in shown]
        return "\n".join([escape(self.shortDescription(), quote=False), *entries])

    def initAlgorithm(self, configuration: dict | None = None) -> None:
        for definition in parameters.definitions(self.tool):
            self.addParameter(Algorithm.adapt(definition, self.tool))
        for output in parameters.folder_outputs(self.tool):
            self.addOutput(output)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return self.provider().make_dialog(self, parent)

    def checkParameterValues(self, values: dict, context: QgsProcessingContext) -> tuple[bool, str]:
        for definition in self.parameterDefinitions():
            key, name = definition.name(), definition.description()
            option, value = self.tool.options.get(key), values.get(key)
            if option is None or (is_blank(value) and not option.required):
                continue
            if is_blank(value):
                return False, tr(f"“{name}” ({key}) is needed.", f"Falta «{name}» ({key}).")
            if not (
                is_left_to_engine(option, value, context)
                or definition.checkValueIsAcceptable(value, context)
            ):
                return False, tr(
                    f"“{name}” ({key}) cannot be {value}.",
                    f"«{name}» ({key}) no puede ser {value}.",
                )
        return True, ""

    def prepareAlgorithm(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        project = context.project()
        layers = project.mapLayers().values() if project else []
        self._open_files = list(filter(None, map(file_of, layers)))
        # Only the thread of the window may reload layers.
        self._known = runs.all_runs(project) if project and child.in_main_thread() else []
        return True

    def processAlgorithm(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        with self._explained():
            return self._run(values, context, feedback or QgsProcessingFeedback())

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (Failure, OSError) as error:
            self._replacement.discard()
            # Only this very class is shown without a traceback.
            raise QgsProcessingException(str(error)) from None

    def _run(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        python = engine.ready(feedback)
        with tempfile.TemporaryDirectory(prefix="geogis-") as folder:
            arguments = Arguments(self, values, context, Exporter(Path(folder), context, feedback))
            self._destinations, self._sources = arguments.destinations, arguments.sources
            self._record = runs.Run(self.tool.name, arguments.remembered(), parts=arguments.parts)
            self._earlier = self._run_to_replace(values, context)
            if self._earlier is not None:
                arguments.stand_in = self._replacement.stand_in
                self._standby = getattr(feedback, "standby", None)  # `again` brings one.
                if self._earlier.values.get("INPUT") == self._record.values.get("INPUT"):
                    self._record.verdicts = self._earlier.verdicts
            if self._record.verdicts:
                arguments.judge = partial(self._judged, python, Path(folder), feedback)
            words = arguments.words()
            self._protect(self._sources + ([] if self._earlier else self._open_files))
            self._engine_run = run = engine.Run(feedback, self._reworded, self._standby)
            products = run.outputs(python, self.tool.name, words)
        own = captions.reduction(self.tool, run.parameters)
        self._record.reduction = own or self._reduction_of_input()
        products = [p | {"path": self._replacement.final(p["path"])} for p in products]
        self._record.products = products
        offered = self.parameterDefinition(parameters.LOAD) is not None
        self._load_all = offered and self.parameterAsBoolean(values, parameters.LOAD, context)
        written = {parameters.output_key(Path(p["path"]).name): p["path"] for p in products}
        declared = {key: path for key, path in written.items() if self.outputDefinition(key)}
        return declared | self._destinations

    def _reduction_of_input(self) -> list[str]:
        """As it is now: the run that made the input may be repeated with another density."""
        given = self._record.values.get("INPUT")
        for run in self._known if isinstance(given, str) else []:
            if given in run.layers or any(Path(p["path"]) == Path(given) for p in run.products):
                return run.reduction
        return []

    def _reworded(self, text: str) -> str:
        return parameters.name_options(self._replacement.final(text), self.tool)

    def _run_to_replace(self, values: dict, context: QgsProcessingContext) -> runs.Run | None:
        """The run of this tool whose layers show the same output."""
        out = Path(self._record.values["OUTPUT"] or "")
        for run in self._known:
            if run.tool == self.tool.name and Path(run.values["OUTPUT"]) == out:
                if self.parameterAsBoolean(values, parameters.OVERWRITE, context):
                    return run
                text = tr(
                    f"{out} has the results of an earlier run. Choose another output, or check "
                    "--overwrite to bring its layers up to date.",
                    f"{out} tiene los resultados de una ejecución anterior. Elija otra salida, o "
                    "marque --overwrite para actualizar sus capas.",
                )
                raise Failure(self._reworded(text))
        return None

    def _judged(
        self, python: str, folder: Path, feedback: QgsProcessingFeedback, path: Path, reading: dict
    ) -> Path:
        out = Path(tempfile.mkdtemp(dir=folder)) / f"{path.stem}.gpkg"
        given = {"path": str(path), "given": self._record.verdicts, "reading": reading}
        given |= {"out": str(out), "station": self._record.values.get("STATION")}
        reply = engine.ask(python, "copy_with_verdicts", given, feedback, self._standby)
        for text in reply["notes"]:
            feedback.pushInfo(self._reworded(text))
        for text in reply["warnings"]:
            feedback.pushWarning(self._reworded(text))
        if "error" in reply:
            raise Failure(self._reworded(reply["error"]))
        return out

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        asked = results.take_pending(self._destinations, context)
        with self._explained():
            if self._earlier is None:
                results.arrange(self, self._record, asked, self._load_all, context)
            else:
                self._replacement.commit(context.project(), self._sources)
                for text in results.renew(self._earlier, self._record, context.project()):
                    (feedback or QgsProcessingFeedback()).pushWarning(text)
                if self._engine_run.has_more:
                    feedback.pictures = Pictures(
                        self._engine_run, self._replacement, self._record, self._earlier
                    )
                else:
                    self._replacement.discard()
        return {}  # Processing then keeps the results of the run.

    def _protect(self, in_use: list[Path]) -> None:
        """QGIS would go on showing, and could write back, a file replaced under it."""
        for key, given in self._destinations.items():
            path = Path(given)
            files = self.tool.options[key].files
            targets = [path / name for name in files] or [path]
            # A folder that declares no layers, as a project's, may receive any.
            if path.is_dir() and all(name.endswith(".json") for name in files):
                targets += [file for file in in_use if path.absolute() in file.parents]
            for target in targets:
                if target.is_file() and any(map(target.samefile, in_use)):
                    raise replacement.in_use(target)
