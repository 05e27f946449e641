"""The Processing parameter, and so the widget, of each kind of option."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

from qgis import core

from . import compat
from .catalogue import LAYER_SUFFIXES, RASTER_SUFFIXES, Option, Tool
from .flags import flag, respell
from .language import tr

OVERWRITE, LOAD, REPORT = "OVERWRITE", "LOAD_RESULTS", "REPORT"
Definition = core.QgsProcessingParameterDefinition

_FILE_OUTPUTS = {
    ".tif": core.QgsProcessingOutputRasterLayer,
    ".csv": core.QgsProcessingOutputVectorLayer,
    ".gpkg": core.QgsProcessingOutputVectorLayer,
    ".html": core.QgsProcessingOutputHtml,
    ".json": core.QgsProcessingOutputFile,
}


def definitions(tool: Tool) -> Iterator[Definition]:
    """Inputs first, then what must be given, then the rest."""
    for option in sorted(tool.options.values(), key=lambda o: (not o.positional, not o.required)):
        definition = _definition(option, tool)
        lines = tr(" One per line.", " Uno por línea.") if option.kind == "Strings" else ""
        definition.setHelp(escape(name_options(tr(*option.help), tool), quote=False) + lines)
        yield _folded(definition) if option.folded else definition
    yield core.QgsProcessingParameterBoolean(OVERWRITE, _overwrite_label(), False)
    # Processing has a box of its own for this only under a single layer or raster.
    out = tool.options["OUTPUT"]
    if out.what in ("folder", "dataset") or ".gpkg" in out.suffixes:
        label = tr("Load the results", "Cargar los resultados")
        yield _folded(core.QgsProcessingParameterBoolean(LOAD, label, True))


def _folded(definition: Definition) -> Definition:
    definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition


def folder_outputs(tool: Tool) -> Iterator[core.QgsProcessingOutputDefinition]:
    """The report of an output folder, and the files that the next step of a model can take."""
    out = tool.options["OUTPUT"]
    if out.what == "folder":
        yield core.QgsProcessingOutputHtml(REPORT, f"{tr('Report', 'Informe')}: {tr(*tool.title)}")
    for name in out.files:
        if (output := _FILE_OUTPUTS.get(Path(name).suffix)) and output_key(name) != REPORT:
            yield output(output_key(name), name)


def output_key(file_name: str) -> str:
    return REPORT if file_name == "report.html" else re.sub(r"\W", "_", file_name.upper())


def label(option: Option) -> str:
    return tr(*option.label) + (f" ({option.unit})" if option.unit else "")


def name_options(text: str, tool: Tool) -> str:
    """Put the dialog's labels where the engine names the options of its command."""
    labels = {option.flag: tr(*option.label) for option in tool.options.values()}
    labels["--overwrite"] = _overwrite_label()

    def quoted(keyword: str) -> str:
        name = labels.get(flag(keyword))
        return tr(f"“{name}”", f"«{name}»") if name else flag(keyword)

    return respell(text, quoted)


def _overwrite_label() -> str:
    return tr("Replace existing outputs", "Reemplazar las salidas existentes")


def _definition(option: Option, tool: Tool) -> Definition:
    names = option.key, label(option)
    optional = not option.required and option.default is None
    usual = {"defaultValue": option.default, "optional": optional}
    if option.kind == "Output":
        return _destination(option)
    if option.kind in ("File", "Layer", "Raster", "Dataset"):
        return _input(option)
    if option.kind in ("Number", "Integer"):
        return _number(option, optional)
    if option.kind == "Choice":
        first = None if option.default is None else option.choices.index(option.default)
        shown = [tr(*pair) for pair in option.shown]
        return core.QgsProcessingParameterEnum(*names, shown, False, first, optional)
    if option.kind == "Column" and lists_fields(option, tool):
        return core.QgsProcessingParameterField(
            *names,
            parentLayerParameterName=option.of,
            defaultValue=None,
            optional=not option.required,
        )
    if option.kind == "Crs":
        return core.QgsProcessingParameterCrs(*names, **usual)
    if option.kind == "Bounds":
        return core.QgsProcessingParameterExtent(*names, optional=not option.required)
    if option.kind == "Flag":
        return core.QgsProcessingParameterBoolean(*names, False)
    return core.QgsProcessingParameterString(*names, multiLine=option.kind == "Strings", **usual)


def lists_fields(column: Option, tool: Tool) -> bool:
    """Whether QGIS can list the columns. If not, the name is typed.

    Not for an input that may be a raster: QGIS 3.22 crashes when it looks for a raster's fields.
    """
    owner = tool.options.get(column.of)
    return owner is not None and owner.kind == "Layer" and not owner.many


def _input(option: Option) -> Definition:
    names, optional = (option.key, label(option)), not option.required
    if option.many:
        kind = {"Layer": compat.TABLES, "Raster": compat.RASTERS}.get(option.kind, compat.FILES)
        return core.QgsProcessingParameterMultipleLayers(*names, kind, optional=optional)
    if option.kind == "Layer":
        # Any layer: a table without geometry may hold the coordinates in its columns.
        return core.QgsProcessingParameterFeatureSource(*names, [compat.TABLES], optional=optional)
    if option.kind == "Raster":
        return core.QgsProcessingParameterRasterLayer(*names, optional=optional)
    if option.kind == "Dataset":
        # Any layer: told to list vectors and rasters, QGIS 3.22 lists only the rasters.
        return core.QgsProcessingParameterMapLayer(*names, optional=optional)
    return core.QgsProcessingParameterFile(*names, optional=optional)


def _number(option: Option, optional: bool) -> Definition:
    kind = compat.INTEGER if option.kind == "Integer" else compat.DOUBLE
    number = core.QgsProcessingParameterNumber(
        option.key, label(option), kind, option.default, optional
    )
    if option.sign != "any":
        number.setMinimum(0)
    return number


def _destination(option: Option) -> Definition:
    names = option.key, label(option)
    usual = {"optional": not option.required, "createByDefault": option.key == "OUTPUT"}
    if option.what in ("layer", "table"):
        kind = compat.SHAPES if option.what == "layer" else compat.TABLES
        return core.QgsProcessingParameterVectorDestination(*names, kind, **usual)
    if option.what == "raster":
        return core.QgsProcessingParameterRasterDestination(*names, **usual)
    if option.what == "folder":
        return core.QgsProcessingParameterFolderDestination(*names, **usual)
    suffixes = LAYER_SUFFIXES + RASTER_SUFFIXES if option.what == "dataset" else option.suffixes
    formats = [f"{suffix[1:].upper()} (*{suffix})" for suffix in suffixes]
    if not option.suffixes:
        formats.insert(0, tr("All files (*.*)", "Todos los archivos (*.*)"))
    return core.QgsProcessingParameterFileDestination(*names, ";;".join(formats), **usual)
