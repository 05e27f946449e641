"""One Processing algorithm, which serves every tool."""

from __future__ import annotations

import tempfile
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

from . import compat, engine, parameters, results
from .arguments import Arguments, is_blank, is_left_to_engine
from .catalogue import GROUPS, ICON, Tool
from .child import Failure
from .inputs import Exporter, file_of
from .language import tr


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool
        self._open_files: list[Path] = []
        self._products: list[dict] = []
        self._destinations: dict[str, str] = {}
        self._load_all = False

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
            self.addParameter(definition)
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
                is_left_to_engine(option, value)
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
        layers = context.project().mapLayers().values() if context.project() else []
        self._open_files = list(filter(None, map(file_of, layers)))
        return True

    def processAlgorithm(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        try:
            return self._run(values, context, feedback or QgsProcessingFeedback())
        except (Failure, OSError) as error:
            # Only this very class is shown without a traceback.
            raise QgsProcessingException(str(error)) from None

    def _run(
        self, values: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        python = engine.ready(feedback)
        with tempfile.TemporaryDirectory(prefix="geogis-") as folder:
            arguments = Arguments(self, values, context, Exporter(Path(folder), context, feedback))
            words = arguments.words()
            self._destinations = arguments.destinations
            self._protect([*arguments.sources, *self._open_files])
            run = engine.Run(feedback, partial(parameters.name_options, tool=self.tool))
            self._products = run.outputs(python, self.tool.name, words)
        offered = self.parameterDefinition(parameters.LOAD) is not None
        self._load_all = offered and self.parameterAsBoolean(values, parameters.LOAD, context)
        written = {parameters.output_key(Path(p["path"]).name): p["path"] for p in self._products}
        declared = {key: path for key, path in written.items() if self.outputDefinition(key)}
        return declared | self._destinations

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        results.arrange(self, self._products, self._destinations, self._load_all, context)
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
                    raise Failure(
                        tr(
                            f"{target} is an input or is open in the project. Choose another "
                            "output, or remove its layers first.",
                            f"{target} es una entrada o está abierto en el proyecto. Elija otra "
                            "salida, o quite antes sus capas.",
                        )
                    )
