"""The dialogs: short, the same when reopened, and not tied to one class of Processing's."""

from unittest import mock

import processing
import window
from desk import PLAN, PROJECT, Log, add, from_menu, iface, menu_action
from geogis_qgis import compat, results
from geogis_qgis.file_list import FileList
from qgis import core
from qgis.PyQt import sip


def _history(dialog):
    """The values, as Processing's history writes them and reads them back."""
    values = dialog.mainWidget().createProcessingParameters()
    command = dialog.algorithm().asPythonCommand(values, dialog.mainWidget().processing_context)
    sip.delete(dialog)
    return eval(command.replace("processing.run", "(lambda _, v: v)"), vars(core).copy())


def check_every_dialog_is_short_and_reopens_with_its_own_parameters():
    for name, example in PLAN["examples"].items():
        algorithm = f"geogis:{name.replace('-', '_')}"
        dialog = processing.createAlgorithmDialog(algorithm, example)
        found = dialog.algorithm().parameterDefinitions()
        assert sum(d.isDestination() or not d.flags() & compat.ADVANCED for d in found) <= 10, name
        first = _history(dialog)
        lists = {key: value for key, value in example.items() if isinstance(value, list)}
        assert {key: first[key] for key in lists} == lists, name
        again = _history(processing.createAlgorithmDialog(algorithm, first))
        assert {k: str(v) for k, v in again.items()} == {k: str(v) for k, v in first.items()}, name


def check_the_history_keeps_files_that_are_no_layers_whatever_their_names():
    files = ["C:\\new\\O'Higgins, día 1.txt", "/data/2024.dat"]
    first = _history(processing.createAlgorithmDialog("geogis:adjust", {"INPUT": files}))
    dialog = processing.createAlgorithmDialog("geogis:adjust", first)
    assert (
        dialog.mainWidget().wrappers["INPUT"].wrappedWidget().findChild(FileList).sources() == files
    )
    assert _history(dialog)["INPUT"] == files


def check_readings_are_chosen_among_the_layers():
    def use(dialog):
        files = dialog.mainWidget().wrappers["INPUT"].wrappedWidget().findChild(FileList)
        files.menu.aboutToShow.emit()
        files.menu.actions()[0].trigger()
        return dialog.mainWidget().createProcessingParameters()["INPUT"]

    layer = add(core.QgsVectorLayer("None?field=station", "libreta", "memory"))
    assert from_menu("adjust", use) == [layer.id()]


def check_the_menu_starts_with_the_chain():
    (menu,) = (a.menu() for a in iface.mainWindow().menuBar().actions() if a.text() == "geogis")
    chain = ("adjust", "transform", "anomalies", "grid", "contour", "map")
    assert menu.actions()[:6] == [menu_action(name) for name in chain]


def check_value_starts_blank_even_if_the_widgets_cannot_be_reached():
    def use(dialog):
        return dialog.mainWidget().wrappers["VALUE"].parameterValue()

    add(core.QgsVectorLayer("Point?field=fid:integer&field=x:double", "a", "memory"))
    with mock.patch("geogis_qgis.dialogs._wrappers", return_value={}):
        assert not from_menu("grid", use)


def check_an_error_in_a_style_does_not_leave_the_post_processor():
    log, layer = Log(), add(core.QgsVectorLayer("Point", "a", "memory"))
    finisher = results._Finisher(results.runs.Run("grid", {}), {"path": "a"}, 0, None, PROJECT)
    finisher.postProcessLayer(layer, None, log)
    assert "could not be styled" in log.warnings[0]


def check_raster_formats_are_given_as_qgis_4_asks():
    provider = window.REGISTRY.providerById("geogis")
    pairs = provider.supportedOutputRasterLayerFormatAndExtensions()
    assert pairs[0] == ("GTiff", "tif")
    assert [suffix for _, suffix in pairs] == provider.supportedOutputRasterLayerExtensions()
