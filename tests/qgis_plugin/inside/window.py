"""From the menu to the styled maps; batch mode and models."""

import processing
from desk import (
    CURACO,
    PLAN,
    PROJECT,
    Log,
    add,
    from_menu,
    iface,
    menu_action,
    new_folder,
    picture,
    press_run,
    rows,
    run,
)
from geogis_qgis.shading import is_shading
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source

REGISTRY = QgsApplication.processingRegistry()


def drawn_as(layer, label):
    """The features that the legend's entry draws."""
    (rule,) = (r for r in layer.renderer().rootRule().children() if r.label() == label)
    return list(layer.getFeatures(rule.filterExpression()))


def check_every_tool_is_in_the_toolbox_and_the_menu():
    names = {name.replace("-", "_") for name in PLAN["examples"]}
    assert {found.name() for found in REGISTRY.providerById("geogis").algorithms()} == names
    assert all(menu_action(name) for name in names)
    assert menu_action("map") in utils.plugins["geogis_qgis"].menu.toolbar.actions()


def check_from_the_sample_to_styled_maps():
    def use(dialog):
        values = dialog.mainWidget().createProcessingParameters()
        assert (values["HEIGHT"], values["GRAVITY"]) == ("height", "gravity")
        assert not values["TERRAIN"]
        picture("map_dialog", dialog)
        return press_run(dialog)

    menu_action("sample").trigger()
    results = from_menu("map", use)
    group = PROJECT.layerTreeRoot().children()[0]
    assert [child.name() for child in PROJECT.layerTreeRoot().children()] == [
        "Bouguer map set",
        "Sample survey (simulated)",
    ]
    stations, contours, bouguer = (x for x in group.checkedLayers() if not is_shading(x))
    assert bouguer.source() == results["BOUGUER_TIF"]
    assert all(layer.crs().authid() == "EPSG:22193" for layer in PROJECT.mapLayers().values())
    blunders = {name for (name,) in rows(CURACO / "blunders.csv", "station")}
    assert blunders <= {row["station"] for row in drawn_as(stations, "Suspect")}
    assert contours.labelsEnabled()
    assert {row["is_index"] for row in drawn_as(contours, "Index contour")} == {True}
    (residual,) = (n.layer() for n in group.findLayers() if "residual.tif" in n.layer().source())
    assert residual.renderer().classificationMin() == -residual.renderer().classificationMax() < 0
    assert resultsList.getResults()[-1].filename == results["REPORT"]
    return results["OUTPUT"]


def check_fields_are_chosen_again_for_another_layer():
    def use(dialog):
        wrappers = dialog.mainWidget().wrappers
        for layer, wanted in ((spanish, ["Cota (m)", "G_obs"]), (unclear, [None, "g"])):
            wrappers["INPUT"].setParameterValue(layer.id(), dialog.mainWidget().processing_context)
            assert [
                wrappers[key].parameterValue() or None for key in ("HEIGHT", "GRAVITY")
            ] == wanted

    spanish = add(QgsVectorLayer("Point?field=h&field=Cota (m)&field=G_obs", "a", "memory"))
    unclear = add(QgsVectorLayer("Point?field=z&field=h&field=g", "b", "memory"))
    from_menu("anomalies", use)


def check_a_number_that_must_be_given_starts_blank_and_is_asked_for():
    def use(dialog):
        height = dialog.mainWidget().wrappers["HEIGHT"]
        assert height.parameterValue() is None
        assert "optional" not in height.wrappedLabel().text()
        dialog.runButton().click()
        assert "missing parameter" in dialog.messageBar().currentItem().text()

    add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))
    from_menu("upward", use)


def check_a_tool_for_layers_or_rasters_offers_a_vector_layer():
    layer = add(QgsVectorLayer(str(CURACO / "anomalies.gpkg"), "anomalies"))
    offered = from_menu("transform", lambda d: d.mainWidget().wrappers["INPUT"].parameterValue())
    assert offered == layer.id()


def check_warnings_and_progress_reach_the_log():
    path, log = new_folder() / "blank.csv", Log()
    path.write_text((CURACO / "stations.csv").read_text() + "X9,3380000,5740000,,979950,x\n")
    run("grid", log, INPUT=str(path), CRS="EPSG:22193", VALUE="height", SPACING=1000)
    assert any("X9" in text for text in log.warnings), log.warnings
    assert max(log.percents) == 100


def check_batch_mode():
    folder = new_folder()
    layer = add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))
    dialog = BatchAlgorithmDialog(
        REGISTRY.createAlgorithmById("geogis:contour"), iface.mainWindow()
    )
    panel, context = dialog.mainWidget(), processing.tools.dataobjects.createContext()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, interval in enumerate((2, 5)):
        values = {"INPUT": layer.id(), "INTERVAL": interval}
        for key, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[key]].setParameterValue(value, context)
        out = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        out.setValue(str(folder / f"by {interval}.gpkg"))
    dialog.runAlgorithm()
    for interval in (2, 5):
        (lines,) = PROJECT.mapLayersByName(f"by {interval}")
        assert {row["level"] % interval for row in lines.getFeatures()} == {0}
        assert lines.labelsEnabled()


def check_a_model_chains_tools():
    def step(name, algorithm, **sources):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        for key, source in sources.items():
            given = source if isinstance(source, Source) else Source.fromStaticValue(source)
            child.addParameterSources(key, [given])
        return child

    steps = [
        step(
            "a",
            "native:extractbyexpression",
            INPUT=str(CURACO / "anomalies.gpkg"),
            EXPRESSION="$x < 3390000",
        ),
        step(
            "b",
            "geogis:grid",
            INPUT=Source.fromChildOutput("a", "OUTPUT"),
            VALUE="bouguer",
            SPACING=Source.fromExpression("2 * 500"),
        ),
        step("c", "geogis:contour", INPUT=Source.fromChildOutput("b", "OUTPUT"), FILLED=True),
    ]
    output = QgsProcessingModelOutput("My bands")
    output.setChildId("c")
    output.setChildOutputName("OUTPUT")
    steps[-1].setModelOutputs({"My bands": output})
    model = QgsProcessingModelAlgorithm("chain", "tests")
    for child in steps:
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    processing.runAndLoadResults(model, {"c:My bands": "TEMPORARY_OUTPUT"})
    (bands,) = PROJECT.mapLayers().values()
    assert bands.name() == "My bands", bands.name()
    assert 3385000 < bands.extent().xMaximum() < 3392000
    assert len(bands.renderer().rootRule().children()) > 5


def check_unloading_leaves_nothing_and_loading_brings_it_back():
    def menus():
        return [action.text() for action in iface.mainWindow().menuBar().actions()]

    assert utils.unloadPlugin("geogis_qgis")
    assert "geogis" not in menus()
    assert REGISTRY.providerById("geogis") is None
    assert utils.loadPlugin("geogis_qgis")
    assert utils.startPlugin("geogis_qgis")
    assert menus().count("geogis") == 1
    assert REGISTRY.algorithmById("geogis:map")
