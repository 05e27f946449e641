"""From the values of a Processing dialog to the words of the engine's command."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from . import compat
from .catalogue import Option, Tool
from .child import Failure
from .inputs import Exporter, existing_file, file_of, is_temporary, layer_of
from .language import tr
from .parameters import OVERWRITE

INPUTS = ("File", "Layer", "Raster", "Dataset")
# Not a parameter: "Run again" gives here the rows that were selected the first time.
PARTS = "_PARTS"
_READING = ("LAYER", "ENCODING", "DECIMAL")
# Ways of naming a CRS that only QGIS understands.
_QGIS_CRS = ("projectcrs", "user:", "proj:", "proj4:", "wkt:", "internal:", "postgis:")


def is_blank(value: Any) -> bool:
    if isinstance(value, QgsCoordinateReferenceSystem):
        return not value.isValid()
    if isinstance(value, list):
        return all(map(is_blank, value))
    return value is None or isinstance(value, QVariant) or (isinstance(value, str) and not value)


def is_left_to_engine(option: Option, value: Any, context: QgsProcessingContext) -> bool:
    """Whether the engine understands a value that Processing's own check might refuse."""
    if option.kind in INPUTS:
        items, layers = _listed(value), option.kind == "File" or option.many
        return bool(items) and all(
            existing_file(item) or (layers and layer_of(item, context) is not None)
            for item in items
        )
    if option.kind == "Choice":
        return _chosen_word(option, value) is not None
    return option.kind == "Crs" and isinstance(value, str) and bool(value)


def _listed(value: Any) -> list:
    return list(value) if isinstance(value, (list, tuple)) else [value]


def _chosen_word(option: Option, value: Any) -> str | None:
    words = {word.casefold(): word for word in option.choices}
    return words.get(value.casefold()) if isinstance(value, str) else None


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT)


class Arguments:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: dict,
        context: QgsProcessingContext,
        exporter: Exporter,
    ) -> None:
        self._algorithm, self._context, self._exporter = algorithm, context, exporter
        self._tool: Tool = algorithm.tool
        self._values = {key: self._evaluated(value) for key, value in values.items()}
        self.sources: list[Path] = []
        self.destinations: dict[str, str] = {}
        self.parts: dict[str, dict] = dict(self._values.get(PARTS) or {})
        # For a run that replaces another: where to write first, and the input with its verdicts.
        self.stand_in: Callable[[Path], Path] = lambda path: path
        self.judge: Callable[[Path, dict], Path] | None = None

    def remembered(self) -> dict:
        """The values as plain data that Processing will take again."""
        return {key: self._plain(option) for key, option in self._tool.options.items()}

    def _plain(self, option: Option) -> Any:
        key, value = option.key, self._values.get(option.key)
        if option.kind == "Output":
            return next(iter(self._destination(option)), None)
        if is_blank(value):
            return None
        if option.kind in INPUTS:
            sources = [self._source(key, item) for item in _listed(value)]
            return sources if option.many else sources[0]
        if option.kind == "Bounds":
            box, crs = self._as("Extent", key), self._as("ExtentCrs", key)
            sides = box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
            return ",".join(map(repr, sides)) + (f" [{_crs_text(crs)}]" if crs.isValid() else "")
        if option.kind == "Flag":
            return self._as("Boolean", key)
        if option.kind == "Choice":
            return option.choices.index(self._texts(option)[0])
        return value if isinstance(value, (int, float)) else "\n".join(self._texts(option))

    def _source(self, key: str, value: Any) -> str:
        if path := existing_file(value):
            return str(path)
        layer = layer_of(value, self._context)
        if layer is None:
            return str(value)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            source = self._as("Source", key)
            if value.selectedFeaturesOnly or source.featureCount() != layer.featureCount():
                rows = [feature.id() for feature in self._exporter.features(source)]
                self.parts[key] = {"rows": rows, "of": layer.featureCount()}
        project = self._context.project()
        return layer.id() if project and project.mapLayer(layer.id()) else layer.source()

    def words(self) -> list[str]:
        options, inputs = [], []
        for option in self._tool.options.values():
            if is_blank(self._values.get(option.key)) and option.kind != "Output":
                continue
            if self.judge is not None and option.key in _READING:
                continue  # The copy with the verdicts was read with these.
            if option.kind == "Flag":
                options += [option.flag] * self._as("Boolean", option.key)
            elif option.kind == "Bounds":
                options += [option.flag, *self._bounds(option)]
            elif option.positional:
                inputs += self._texts(option)
            else:
                options += [f"{option.flag}={text}" for text in self._texts(option)]
        options += ["--overwrite"] * self._as("Boolean", OVERWRITE)
        return [*options, "--", *inputs]

    def _evaluated(self, value: Any) -> Any:
        if isinstance(value, QgsProperty):
            return value.value(self._context.expressionContext())[0]
        return value

    def _as(self, kind: str, key: str, *more: Any) -> Any:
        read = getattr(self._algorithm, f"parameterAs{kind}")
        return read(self._values, key, self._context, *more)

    def _texts(self, option: Option) -> list[str]:
        key, value = option.key, self._values.get(option.key)
        if key == "INPUT" and self.judge is not None:
            given = [self._tool.options[k] for k in _READING if not is_blank(self._values.get(k))]
            reading = {each.key.lower(): self._texts(each)[0] for each in given}
            return [str(self.judge(self._file(option, value), reading))]
        if option.kind in INPUTS:
            return [str(self._file(option, item)) for item in _listed(value)]
        if option.kind == "Output":
            return [str(self.stand_in(Path(path))) for path in self._destination(option)]
        if option.kind == "Choice":
            return [_chosen_word(option, value) or option.choices[self._as("Enum", key)]]
        if option.kind == "Crs":
            return [self._crs(key)]
        if option.kind == "Strings":
            lines = [line for item in _listed(value) for line in str(item).splitlines()]
            return [line.strip() for line in lines if line.strip()]
        return [",".join(map(str, _listed(value)))]

    def _file(self, option: Option, value: Any) -> Path:
        # The engine reads more kinds of table than QGIS does, so a file goes to it untouched.
        if path := existing_file(value):
            self.sources.append(path)
            return path
        layer = layer_of(value, self._context)
        if layer is None and option.kind == "File" and isinstance(value, str):
            return Path(value).absolute()  # The engine will say what is wrong with it.
        if layer is None:
            raise Failure(
                tr(
                    f"“{tr(*option.label)}”: {value} is not a file, a vector layer or a raster.",
                    f"«{tr(*option.label)}»: {value} no es un archivo, capa vectorial ni ráster.",
                )
            )
        self.sources += filter(None, [file_of(layer)])
        if isinstance(layer, QgsRasterLayer):
            return self._exporter.raster(layer)
        part = self.parts.get(option.key)
        if part is not None and part["of"] != layer.featureCount():
            raise Failure(
                tr(
                    f"'{layer.name()}' has other rows than when some were selected for this run. "
                    "Choose “Change and run again”, and select them anew.",
                    f"'{layer.name()}' tiene otras filas que al seleccionar las de esta ejecución. "
                    "Elija «Cambiar y ejecutar de nuevo», y vuelva a seleccionarlas.",
                )
            )
        return self._exporter.vector(layer, None if part is None else part["rows"])

    def _input_layer(self) -> QgsVectorLayer | QgsRasterLayer | None:
        return layer_of(self._values.get("INPUT"), self._context)

    def _crs(self, key: str) -> str:
        value = self._values[key]
        # Text goes as typed: QGIS might take a PROJ string for a code, and lose its datum shift.
        typed = isinstance(value, str) and not value.lower().startswith(_QGIS_CRS)
        if typed and not QgsProcessingUtils.mapLayerFromString(value, self._context, False):
            return value
        return _crs_text(self._as("Crs", key))

    def _bounds(self, option: Option) -> list[str]:
        """An extent may be drawn in any CRS. The engine takes it in that of the output."""
        layer = self._input_layer()
        crs = layer.crs() if layer is not None else QgsCoordinateReferenceSystem()
        for key in ("CRS", "TO"):
            if key in self._tool.options and not is_blank(self._values.get(key)):
                crs = self._as("Crs", key)
        if not crs.isValid() and self._as("ExtentCrs", option.key).isValid():
            raise Failure(
                tr(
                    f"To use “{tr(*option.label)}”, choose the CRS from the list too.",
                    f"Para usar «{tr(*option.label)}», elija también el SRC de la lista.",
                )
            )
        box = self._as("Extent", option.key, crs)
        return [repr(v) for v in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())]

    def _destination(self, option: Option) -> list[str]:
        single = option.what in ("layer", "table", "raster")
        # Asked twice, Processing would name two temporary files.
        given = self.destinations.get(option.key) or self._as(
            "OutputLayer" if single else "FileOutput", option.key
        )
        if not given:
            return []
        # Processing names a temporary file before it is known whether it will be a raster.
        if (
            option.what == "dataset"
            and Path(given).stem == option.key
            and is_temporary(Path(given))
        ):
            raster = isinstance(self._input_layer(), QgsRasterLayer)
            given = str(Path(given).with_suffix(".tif" if raster else ".gpkg"))
        self.destinations[option.key] = given
        return [str(Path(given).absolute())]
