"""The section panel, worked with the mouse."""

import statistics
import time
from copy import deepcopy

from desk import (
    CURACO,
    PROJECT,
    add,
    bench,
    click,
    drag,
    iface,
    mouse,
    new_folder,
    picture,
    run_and_load,
    settle,
    use_crs,
    wait,
)
from geogis_qgis import results, styles
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QPushButton

INTERPRETATION = CURACO.parent / "interpretation"
START, END = QgsPointXY(3370000, 5738000), QgsPointXY(3394000, 5738000)


def opened():
    panel = bench().section()
    panel.bodies.reset([])
    iface.mainWindow().resizeDocks([panel], [430], Qt.Vertical)
    settle()
    return panel


def answered(panel):
    wait(lambda: not panel.engine.busy)
    return panel.model


def draw_line(panel, layer):
    canvas = iface.mapCanvas()
    iface.setActiveLayer(layer)
    iface.zoomToActiveLayer()
    settle()
    panel.source.setLayer(layer)
    panel.buttons["line"].click()
    for point, button in ((START, Qt.LeftButton), (END, Qt.LeftButton), (END, Qt.RightButton)):
        place = canvas.mapSettings().layerToMapCoordinates(layer, point)
        pixel = canvas.getCoordinateTransform().transform(place)
        click(canvas.viewport(), QPointF(pixel.x(), pixel.y()), button)
    answered(panel)
    assert panel.profile, panel.status.text()


def check_draw_a_line_and_a_body_drag_a_vertex_undo_and_save():
    raster = add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))

    styles.apply(raster, "values", None, "mGal")
    results.dress_node(raster, "mGal", PROJECT)
    layer = add(QgsVectorLayer(str(CURACO / "anomalies.gpkg"), "anomalies"))
    styles.apply(layer, "stations", None, "")
    use_crs("EPSG:22193")
    panel = opened()
    draw_line(panel, layer)
    drawing, bodies = panel.drawing, panel.bodies
    assert panel.profile["value"] == "bouguer"
    mouse(drawing, QEvent.MouseMove, drawing.pixel(12000, 0), Qt.NoButton)
    assert panel.marks.ring.center().distance(QgsPointXY(3382000, 5738000)) < 300
    iface.mapCanvas().xyCoordinates.emit(QgsPointXY(3376000, 5738000))
    assert abs(panel.axis.cursor - 6000) < 200

    panel.buttons["body"].click()
    for vertex in ((8000, -300), (16000, -300), (15000, -1800), (9000, -1800)):
        click(drawing, drawing.pixel(*vertex))
    click(drawing, drawing.pixel(0, 0), Qt.RightButton)
    panel.table.item(0, 1).setText("250,5")
    first, shape = answered(panel), deepcopy(bodies.items)
    assert shape[0]["cells"]["density_contrast"] == 250.5
    ring = bodies.items[0]["polygons"][0][0]
    drag(drawing, drawing.pixel(*ring[2]), drawing.pixel(19000, -2200))
    assert abs(ring[2][0] - 19000) < 60
    dragged = answered(panel)
    assert dragged["computed"] != first["computed"]
    drawing.setFocus()
    QTest.keyClick(drawing, Qt.Key_Z, Qt.ControlModifier)
    assert (bodies.items, answered(panel)) == (shape, first)
    panel.buttons["redo"].click()
    assert answered(panel) == dragged

    ring = bodies.items[0]["polygons"][0][0]
    drag(drawing, drawing.pixel(*ring[0]), drawing.pixel(21000, -1200))
    assert answered(panel) is None  # No curve is better than the last one that could be drawn.
    assert "POLYGON" not in panel.status.text()
    panel.buttons["undo"].click()
    seconds = []
    for _ in range(15):
        answered(panel)
        start = time.perf_counter()
        bodies.changed.emit()
        answered(panel)
        panel.repaint()
        seconds.append(time.perf_counter() - start)
    picture("section")
    path = new_folder() / "sección.gpkg"
    panel.save(path)
    answered(panel)
    assert not bodies.modified, panel.status.text()
    panel.open_files(path, path.with_name("sección_profile.csv"))
    assert abs(answered(panel)["rms"] - dragged["rms"]) < 1e-9
    assert panel._track
    panel.hide()
    return {"path": str(path), "model": dragged, "seconds": statistics.median(seconds)}


def check_a_raster_under_a_map_in_degrees_and_an_engine_that_dies():
    layer = add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))
    settle()
    degrees = QgsCoordinateReferenceSystem("EPSG:4221")
    use_crs("EPSG:4221")
    panel = opened()
    draw_line(panel, layer)
    assert abs(panel.profile["distance"][-1] - 24000) < 400
    assert "no DEM" in panel.status.text()
    panel.axis.pointed.emit(0.0)
    start = QgsCoordinateTransform(degrees, layer.crs(), PROJECT).transform(
        panel.marks.ring.center()
    )
    assert abs(layer.dataProvider().sample(start, 1)[0] - panel.profile["observed"][0]) < 0.3
    panel.engine._process.kill()
    wait(lambda: panel.engine._process is None)
    panel.bodies.add([[9000, -500], [12000, -500], [12000, -900]])
    assert answered(panel)
    panel.hide()


def check_a_section_is_not_put_on_the_map_and_opens_in_the_panel():
    add(QgsRasterLayer(str(CURACO / "bouguer.tif"), "bouguer"))
    panel, profile = opened(), str(INTERPRETATION / "traverse.csv")
    assert run_and_load("section_template", INPUT=profile) == []
    iface.messageBar().currentItem().findChild(QPushButton).click()
    assert answered(panel), panel.status.text()
    assert len(panel.bodies.items) == 1
    panel.open_files(INTERPRETATION / "section.gpkg", profile)
    answered(panel)
    true = [body["cells"]["density_contrast"] for body in panel.bodies.items]
    panel.table.item(0, 1).setText("many")
    assert "not a number" in panel.status.text()
    panel.table.item(0, 1).setText("900")
    panel.regional.setCurrentIndex(panel.regional.findData("linear"))
    panel.buttons["fit"].click()
    answered(panel)
    found = [body["cells"]["density_contrast"] for body in panel.bodies.items]
    assert max(abs(a - b) for a, b in zip(found, true, strict=True)) < 10, (found, true)
    picture("model")
    # A vertex that is dragged off is freed, and the fit brings it back.
    drawing, bodies = panel.drawing, panel.bodies
    vertex = min((v for _, ring in bodies.rings() for v in ring), key=lambda v: v[1])
    right, before = vertex[1], deepcopy(bodies.items)
    drag(drawing, drawing.pixel(*vertex), drawing.pixel(vertex[0], 0.7 * right))
    mouse(
        drawing, QEvent.MouseButtonPress, drawing.pixel(*vertex), Qt.LeftButton, Qt.ControlModifier
    )
    answered(panel)
    panel.buttons["depths"].click()
    answered(panel)
    (fitted,) = [v for at in range(len(bodies.items)) for v in bodies.free(at)]
    assert abs(fitted[1] - right) < 0.03 * abs(right), (fitted, right, panel.status.text())
    picture("depths")
    for _ in range(3):
        panel.buttons["undo"].click()
    assert bodies.items == before
    panel.regional.setCurrentIndex(panel.regional.findData("constant"))
    panel.hide()
