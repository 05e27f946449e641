"""Look, correct, run again."""

import csv
import os
import re
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import shortcut
from desk import (
    CONTRACTOR,
    CURACO,
    PLAN,
    PROJECT,
    add,
    bench,
    click,
    from_menu,
    iface,
    menu_action,
    new_folder,
    picture,
    press_run,
    refusal,
    rows,
    run_again,
    run_and_load,
    said,
    select,
    settle,
    use_crs,
)
from geogis_qgis import columns, replacement, results, runs, shading, styles
from geogis_qgis import layout as layouts
from qgis.core import (
    QgsLayoutExporter,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QDesktopServices
from window import drawn_as

SPIKE = "T02-097"  # blunders.csv: its gravity is 10 mGal too high.
ADJUST = {
    "INPUT": [str(CONTRACTOR / "field_book.csv")],
    "FIXED": [str(CONTRACTOR / "base.csv")],
    "TABLE": [str(CONTRACTOR / "dial_table.csv")],
    "STATIONS": str(CONTRACTOR / "stations.csv"),
    "CRS": "EPSG:22193",
    "UTC_OFFSET": -3,
}


def on(name):
    """The layer whose source ends so."""
    found = [x for x in PROJECT.mapLayers().values() if x.source().endswith(name)]
    (layer,) = (x for x in found if not shading.is_shading(x))
    return layer


def value_at(raster, point):
    return raster.dataProvider().sample(point, 1)[0]


def tree():
    return [(n.layerId(), n.name(), n.isVisible()) for n in PROJECT.layerTreeRoot().findLayers()]


def plane(folder, names=None):
    """A field of 10 mGal at 36 stations, and one of 50 at the middle, in a Spanish spreadsheet."""
    lines = [
        f"{(names or {}).get(i, f'{i:03}')};{500000 + 500 * (i % 6)};{6000000 + 500 * (i // 6)};"
        f"{'50,5' if i == 14 else f'10,0{i % 3}'}"
        for i in range(36)
    ]
    path = folder / "campaña.csv"
    path.write_bytes("\n".join(["estación;este;norte;bouguer", *lines]).encode("cp1252"))
    return path


MIDDLE = QgsPointXY(501000, 6001000)
GRID = {"VALUE": "bouguer", "SPACING": 250, "METHOD": "minimum-curvature"}


def plane_layer(folder):
    path = folder / "puntos.csv"
    path.write_text(plane(folder).read_text("cp1252").replace(",", ".").replace(";", ","))
    uri = results.text_uri(path, "este", "norte", "EPSG:32719")
    return QgsVectorLayer(uri, "puntos", "delimitedtext")


def plane_geopackage(folder):
    options = QgsVectorFileWriter.SaveVectorOptions()
    path, context = str(folder / "puntos.gpkg"), PROJECT.transformContext()
    QgsVectorFileWriter.writeAsVectorFormatV3(plane_layer(folder), path, context, options)
    return add(QgsVectorLayer(path, "puntos"))


def check_restore_one_suspect_drop_another_and_see_the_raster_change():
    menu_action("sample").trigger()
    source, out = iface.activeLayer(), new_folder() / "maps"
    typed = Path(results.QUrl(source.source()).toLocalFile()).read_bytes()
    run_and_load("map", INPUT=source.id(), OUTPUT=str(out), SPACING=400, METHOD="minimum-curvature")
    stations, bouguer = on("layername=stations"), on("/bouguer.tif")
    iface.setActiveLayer(stations)
    use_crs("EPSG:22193")
    panel = bench().review()
    listed = [panel.table.item(at, 0).text() for at in range(panel.table.rowCount())]
    assert {name for (name,) in rows(CURACO / "blunders.csv", "station")} <= set(listed)
    panel.table.selectRow(listed.index(SPIKE))
    (spike,) = stations.selectedFeatures()
    assert spike["screen_reason"] in panel.table.item(listed.index(SPIKE), 2).text()
    here = spike.geometry().asPoint()
    assert iface.mapCanvas().center().distance(here) < 1
    assert iface.mapCanvas().extent().height() < stations.extent().height() / 2
    panel.buttons["keep"].click()
    other = select(stations, "station = 'T05-040'")
    menu_action("drop").trigger()
    judged = {row["station"]: row["verdict"] for row in source.getFeatures("verdict <> ''")}
    assert judged == {SPIKE: "keep", "T05-040": "drop"}, judged
    picture("review")

    stations.renderer().rootRule().children()[0].symbol().setSize(0.75)
    bouguer.renderer().setOpacity(0.9)
    on("/residual.tif").setName("Mi residual")
    PROJECT.removeMapLayer(on("/free_air.tif"))
    settle()
    order, before = tree(), [value_at(bouguer, p) for p in (here, other)]
    old_picture, shown = (out / "bouguer.png").read_bytes(), []
    bench().again.ended.connect(lambda: shown.append((out / "bouguer.png").exists()))
    with shortcut.with_standby():
        run_again()
    bench().again.rest()
    assert shown == [False]  # The layers come first, and no old picture contradicts them.
    assert (out / "bouguer.png").read_bytes() != old_picture
    assert runs.all_runs(PROJECT)[0].report == out / "report.html"
    assert value_at(bouguer, here) - before[0] > 2  # A good part of its 10 mGal.
    assert value_at(bouguer, other) != before[1]
    assert tree() == order
    assert stations.renderer().rootRule().children()[0].symbol().size() == 0.75
    assert bouguer.renderer().opacity() == 0.9
    written = dict(rows(f"{out}/maps.gpkg|layername=stations", "station", "verdict"))
    assert (written[SPIKE], written["T05-040"]) == ("keep", "drop")
    assert "again-geogis" not in (out / "report.html").read_text()
    assert not list(out.parent.glob(".*geogis-*"))
    assert Path(results.QUrl(source.source()).toLocalFile()).read_bytes() == typed
    panel.hide()
    _print(bouguer)


def _print(raster):
    iface.setActiveLayer(raster)
    iface.zoomToActiveLayer()
    picture("map")
    node = PROJECT.layerTreeRoot().findLayer(raster.id())
    legend = iface.layerTreeView().layerTreeModel().layerLegendNodes(node)
    assert legend[0].data(0) == "mGal", legend[0].data(0)
    above = node.parent().children()[node.parent().children().index(node) - 1].layer()
    assert above.renderer().type() == "hillshade"
    menu_action("layout").trigger()
    (layout,) = PROJECT.layoutManager().layouts()
    chart = layout.itemById("map")
    assert chart.layers()[-2:] == [above, raster]
    assert chart.extent().contains(raster.extent())
    assert chart.grid().crs().authid() == "EPSG:4221"  # Campo Inchauspe, as the map is.
    assert all(layout.itemById(name) for name in ("legend", "scale", "north"))
    text = layout.itemById("parameters").currentText().replace("\xa0", " ")
    assert "(kg/m³): 2670" in text, text
    assert "(m): 400" in text, text
    assert "166735" not in text, text  # There was no DEM.
    assert not re.search("Ready|Elkins|5000", text), text  # These are not of this map.
    picture("layout", QgsLayoutExporter(layout).renderPageToImage(0, dpi=110))
    for designer in iface.openLayoutDesigners():
        designer.close()


def check_drop_a_reading_and_adjust_again():
    """Without its second reading, a station has the gravity of a book that never had it."""
    folder = new_folder()
    fixed = add(
        QgsVectorLayer(
            f"{(CONTRACTOR / 'base.csv').as_uri()}?geomType=none", "base", "delimitedtext"
        )
    )
    run_and_load("adjust", **ADJUST | {"FIXED": [fixed.id()]}, OUTPUT=str(folder / "net"))
    stations = on("layername=stations")
    iface.setActiveLayer(stations)
    use_crs("EPSG:22193")
    iface.zoomToActiveLayer()
    panel = bench().review()
    panel.loop.setCurrentIndex(1)
    panel.loop.activated.emit(1)
    settle()
    at, chosen = next((i, o) for i, o in enumerate(panel.shown) if o.key[1] == "L01-01")
    plot = panel.plots["residual"]
    place = select(stations, "station = 'L01-01'")
    for wanted in ("drop", "", "drop"):
        click(plot, plot.mark(*panel.points("residual")[at]))
        assert panel.shown[at].verdict == wanted
    assert panel.marks.ring.center().distance(place) < 1
    before = dict(rows(stations.source(), "station", "gravity"))
    select(stations, "station = 'L01-05'")
    menu_action("drop").trigger()
    panel.buttons["again"].click()
    run_again(start=False)
    picture("adjustment")
    after = {row["station"]: row["gravity"] for row in stations.getFeatures()}
    assert after["L01-01"] != before["L01-01"]
    assert [o.key for o in panel.shown if o.verdict == "drop"] == [chosen.key]
    assert [row["station"] for row in stations.getFeatures("verdict = 'drop'")] == ["L01-05"]
    with (folder / "net" / "observations.csv").open() as file:
        (line,) = (row["source"] for row in csv.DictReader(file) if row["verdict"] == "drop")
    panel.hide()
    return {"line": int(line.partition(":")[2]), "gravity": after}


def check_a_reading_of_a_gradient_or_of_a_campaign_is_dropped_too():
    for tool, table, column in (
        ("vertical-gradient", "gradients.csv", "gradient"),
        ("gravity-change", "changes.csv", "gravity"),
    ):
        out = new_folder() / "out"
        layers = run_and_load(
            tool.replace("-", "_"), **PLAN["examples"][tool] | {"OUTPUT": str(out)}
        )
        iface.setActiveLayer(layers[0])
        panel, before = bench().review(), rows(out / table, column)
        panel.loop.setCurrentIndex(1)
        panel.loop.activated.emit(1)
        settle()
        chosen, plot = panel.shown[2], panel.plots["residual"]
        click(plot, plot.mark(*panel.points("residual")[2]))
        panel.buttons["again"].click()
        run_again(start=False)
        judged = rows(out / "observations.csv", "station", "verdict")
        assert [name for name, word in judged if word == "drop"] == [chosen.key[1]], tool
        assert rows(out / table, column) != before
        picture(tool)
        panel.hide()
        PROJECT.clear()


def check_stations_to_check_are_listed_and_a_suspect_may_be_marked_in_spanish():
    path = new_folder() / "a.csv"
    path.write_text(
        "station,x,y,dudosa,screen_status,screen_reason\n"
        "A,0,0,no,check,steep\nB,1,1,Sí,,\nC,2,2,no,good,\n"
    )
    layer = QgsVectorLayer(results.text_uri(path, "x", "y", "EPSG:32719"), "a", "delimitedtext")
    styles.apply(add(layer), "stations", None, "")
    iface.setActiveLayer(layer)
    table = bench().review().table
    listed = [[table.item(at, c).text() for c in (0, 2)] for at in range(table.rowCount())]
    assert listed == [["B", "Suspect"], ["A", "To check: steep"]], listed
    for label, name in (("Suspect", "B"), ("To check", "A")):
        assert [row["station"] for row in drawn_as(layer, label)] == [name]
    bench().review().hide()


def check_a_map_states_the_reduction_that_its_own_values_have():
    def said_of(layer):
        return re.findall(r"(?:Density|Gravity datum).*", layer.metadata().abstract())

    folder = new_folder()
    lines = (CURACO / "stations.csv").read_text().splitlines()
    (folder / "few.csv").write_text("\n".join(lines[:1] + lines[1::15]))
    reduce = {"INPUT": str(folder / "few.csv"), "CRS": "EPSG:22193", "OVERWRITE": True}
    reduce["OUTPUT"] = str(folder / "anomalies.gpkg")
    (stations,) = run_and_load("anomalies", **reduce, DENSITY=2.4, DATUM_SHIFT=-15)
    first = ["Density (kg/m³): 2400", "Gravity datum shift (mGal): -15"]
    (raster,) = run_and_load("grid", INPUT=stations.id(), **GRID | {"SPACING": 1000})
    assert said_of(raster) == first, said_of(raster)
    run_and_load("anomalies", **reduce, DENSITY=2000)
    (regional,) = run_and_load("regional", INPUT=raster.id(), DEGREE=1)
    assert said_of(regional) == first, said_of(regional)
    iface.setActiveLayer(raster)
    run_again()
    assert said_of(raster) == ["Density (kg/m³): 2000"], said_of(raster)
    for given, density in (({"VALUE": "bouguer"}, 2000), ({"DENSITY": 2300}, 2300)):
        maps = run_and_load("map", INPUT=stations.id(), SPACING=1500, **given)
        for layer in (x for x in maps if isinstance(x, QgsRasterLayer)):
            assert said_of(layer) == [f"Density (kg/m³): {density}"], said_of(layer)


def check_a_saved_and_moved_project_runs_again_in_its_new_place():
    folder = new_folder() / "antes"
    folder.mkdir()
    layer = plane_geopackage(folder)
    (raster,) = run_and_load("grid", INPUT=layer.id(), OUTPUT=str(folder / "g.tif"), **GRID)
    assert value_at(raster, MIDDLE) > 40
    select(layer, "bouguer > 50")
    menu_action("drop").trigger()
    assert rows(folder / "puntos.gpkg", "verdict")[14] == ["drop"]
    assert PROJECT.write(str(folder / "p.qgz"))
    PROJECT.clear()
    moved = Path(shutil.copytree(folder, folder.with_name("después")))
    first = (folder / "g.tif").read_bytes()
    assert PROJECT.read(str(moved / "p.qgz"))
    run_again()
    assert abs(value_at(on("después/g.tif"), MIDDLE) - 10) < 0.1
    assert (folder / "g.tif").read_bytes() == first


def check_a_group_remembers_its_report_and_its_dialog_has_its_files():
    folder = new_folder()
    run_and_load("adjust", **ADJUST, DRIFT=2, OUTPUT=str(folder / "net"))
    assert PROJECT.write(str(folder / "p.qgs"))
    PROJECT.clear()
    assert PROJECT.read(str(folder / "p.qgs"))
    view = iface.layerTreeView()
    view.setCurrentIndex(view.node2index(PROJECT.layerTreeRoot().children()[0]))
    with mock.patch.object(QDesktopServices, "openUrl") as opened:
        menu_action("report").trigger()
    assert opened.call_args[0][0].toLocalFile() == str(folder / "net" / "report.html")

    def use(dialog):
        values = dialog.mainWidget().createProcessingParameters()
        assert [values[key] for key in ("INPUT", "TABLE", "DRIFT")] == [
            *(ADJUST["INPUT"], ADJUST["TABLE"], 2)
        ]
        picture("dialog", dialog)
        dialog.setParameters({"DRIFT": 1})
        press_run(dialog)

    order, count = tree(), on("parameters.csv").featureCount()
    from_menu("adjust", use, action="change")
    assert tree() == order
    assert on("parameters.csv").featureCount() == count - on("loops.csv").featureCount()


def check_verdicts_on_a_file_that_is_no_layer_tell_rows_of_one_name_apart():
    folder = new_folder()
    path = plane(folder, names={3: "014"})
    typed, values = path.read_bytes(), {"CRS": "EPSG:32719", "ENCODING": "cp1252"}
    (screened,) = run_and_load("screen", INPUT=str(path), VALUE="bouguer", **values)
    select(screened, "bouguer > 50")
    menu_action("keep").trigger()
    run_again()
    kept = [row["bouguer"] for row in screened.getFeatures("verdict = 'keep'")]
    assert kept == [50.5], kept
    assert [v for (v,) in rows(screened.source(), "verdict")].count("keep") == 1
    assert path.read_bytes() == typed


def check_a_verdict_finds_its_row_when_the_names_are_in_an_unusual_column():
    folder = new_folder()
    text = plane(folder).read_text("cp1252").replace(",", ".").replace(";", ",")
    (path := folder / "a.csv").write_text(text.replace("estación", "mojón"))
    uri = results.text_uri(path, "este", "norte", "EPSG:32719")
    for given in (str(path), add(QgsVectorLayer(uri, "a", "delimitedtext")).id()):
        values = {"VALUE": "bouguer", "STATION": "mojón", "CRS": "EPSG:32719"}
        (screened,) = run_and_load("screen", INPUT=given, **values)
        select(screened, "bouguer > 50")
        menu_action("keep").trigger()
        run_again()
        assert ["014", "keep"] in rows(screened.source(), "station", "verdict")


def check_a_run_on_a_selection_is_repeated_on_those_rows():
    layer = add(plane_layer(new_folder()))
    layer.selectByExpression("bouguer < 50")
    (raster,) = run_and_load(
        "grid", INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True), **GRID
    )
    select(layer, "bouguer > 50")
    run_again()
    assert abs(value_at(raster, MIDDLE) - 10) < 0.1


def check_a_verdict_overrides_a_column_that_cannot_be_edited():
    path = new_folder() / "a.csv"
    path.write_text("station,x,y,veredicto\nA,0,0,descartar\nB,1,1,usar\nC,2,2,\n")
    layer = add(
        QgsVectorLayer(results.text_uri(path, "x", "y", "EPSG:32719"), "a", "delimitedtext")
    )
    for name, action in (("A", "undecide"), ("C", "drop")):
        select(layer, f"station = '{name}'")
        menu_action(action).trigger()
    fields, cells = columns.table(layer, list(layer.getFeatures()))
    assert fields.names() == ["station", "x", "y", "verdict"]
    assert [row[-1] for row in cells] == ["", "usar", "drop"], cells


def check_a_run_that_fails_leaves_the_results_as_they_were():
    folder = new_folder()
    layer, out = plane_geopackage(folder), folder / "g.tif"
    values = {"INPUT": layer.id(), "OUTPUT": str(out), **GRID}
    (raster,) = run_and_load("grid", **values)
    before = out.read_bytes()
    assert "“Replace existing outputs”" in refusal("grid", **values)
    select(layer, "bouguer > 50")
    menu_action("drop").trigger()
    replace = os.replace

    def locked(source, target):  # As Windows does while another program has it open.
        if Path(source).name == "g.tif" and Path(target) == out:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with mock.patch.object(Path, "replace", locked):
        run_again(ok=False)
    assert "Cannot replace" in said(), said()
    assert out.read_bytes() == before
    assert value_at(raster, MIDDLE) > 40
    assert not list(folder.glob(".*geogis-*"))
    PROJECT.removeMapLayer(layer)
    menu_action("again").trigger()
    assert "no longer there" in said()


def check_no_file_is_held_while_it_is_replaced():
    """Windows would refuse."""
    folder = new_folder()
    layer = plane_geopackage(folder)
    raster = add(QgsRasterLayer(str(shutil.copy(CURACO / "dem.tif", folder)), "dem"))
    iface.zoomFull()
    settle()
    assert len(list(layer.getFeatures())) == 36
    with replacement.released(PROJECT, [folder / "puntos.gpkg", folder / "dem.tif"]):
        held = [str(fd.resolve()) for fd in Path("/proc/self/fd").iterdir()]
    assert not [path for path in held if path.startswith(str(folder))], held
    assert layer.featureCount() == 36
    assert raster.isValid()


def check_shading_goes_on_and_off_with_its_raster_and_leaves_with_it():
    menu_action("sample").trigger()
    settle()
    (shade,) = filter(shading.is_shading, PROJECT.mapLayers().values())
    root, dem = PROJECT.layerTreeRoot(), on("dem.tif")
    for shown in (False, True):
        root.findLayer(dem.id()).setItemVisibilityChecked(shown)
        settle()
        assert root.findLayer(shade.id()).isVisible() == shown
    PROJECT.removeMapLayer(dem)
    settle()
    assert len(PROJECT.mapLayers()) == 1


def check_a_layout_has_the_right_scale_in_metres_and_in_degrees():
    for crs in ("EPSG:22193", "EPSG:4221"):
        path = new_folder() / "a.tif"
        subprocess.run(["gdalwarp", "-q", "-t_srs", crs, CURACO / "bouguer.tif", path], check=True)
        raster = add(QgsRasterLayer(str(path), "[% 1 + 1 %]"))
        styles.apply(raster, "values", None, "mGal")
        page = layouts.make_layout(raster, PROJECT)
        chart, bar = page.itemById("map"), page.itemById("scale")
        assert page.itemById("title").currentText().startswith("[% 1 + 1")
        width = chart.sizeWithUnits().width() * chart.scale() / 1000
        assert (
            abs(width / QgsRasterLayer(str(CURACO / "bouguer.tif")).extent().width() - 1.05) < 0.04
        )
        assert bar.unitLabel() == "km"
        assert 2 <= bar.unitsPerSegment() <= 5
        picture(f"layout{crs[5:]}", QgsLayoutExporter(page).renderPageToImage(0, dpi=80))
    assert len(PROJECT.layoutManager().layouts()) == 2


def check_a_record_from_a_later_geogis_is_left_alone():
    later = '{"format_version": 2, "runs": [{"new": 1}]}'
    PROJECT.writeEntry("geogis", "runs", later)
    runs.save(runs.Run("grid", {}), PROJECT)
    assert (runs.all_runs(PROJECT), PROJECT.readEntry("geogis", "runs")[0]) == ([], later)


def check_each_action_says_what_it_lacks_in_an_empty_project():
    for name, text in (
        *((action, "no results of geogis") for action in ("again", "change", "report")),
        ("keep", "select some"),
        ("layout", "Choose a raster"),
    ):
        menu_action(name).trigger()
        assert text in said(), name
