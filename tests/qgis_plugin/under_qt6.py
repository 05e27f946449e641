"""Work the panels under real PyQt6 and a real engine, with QGIS's own classes mocked."""

import os
import sys
import time
import zipfile
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from unittest import mock

import PyQt6
from PyQt6 import QtCore, QtGui, QtWidgets
from PyQt6.QtCore import QEvent, QPointF, Qt

LEFT = Qt.MouseButton.LeftButton


class LayerCombo(QtWidgets.QComboBox):
    layerChanged = QtCore.pyqtSignal(object)
    setAllowEmptyLayer = setLayer = setExceptedLayerList = currentLayer = lambda *_: None


def mock_qgis():
    qgis = mock.MagicMock()
    for name in ("QgsVectorLayer", "QgsRasterLayer", "QgsMapLayer", "QgsProcessingFeedback"):
        setattr(qgis.core, name, type(name, (), {}))
    qgis.core.QgsApplication.instance().translation.return_value = "es"
    qgis.core.QgsProject.instance().mapLayer.return_value = None
    qgis.gui.QgsMapLayerComboBox = LayerCombo
    sys.modules.update({"qgis": qgis, "qgis.core": qgis.core, "qgis.gui": qgis.gui})
    sys.modules["qgis.PyQt"] = PyQt6
    for name in ("QtCore", "QtGui", "QtWidgets", "QtNetwork"):
        sys.modules[f"qgis.PyQt.{name}"] = import_module(f"PyQt6.{name}")
    QtCore.QVariant.String = QtCore.QVariant.Int = QtCore.QVariant.LongLong = None


def send(widget, kind, pixel, button=LEFT):
    event = QtGui.QMouseEvent(kind, pixel, pixel, button, button, Qt.KeyboardModifier.NoModifier)
    QtWidgets.QApplication.sendEvent(widget, event)


def drag(widget, start, end, button=LEFT):
    send(widget, QEvent.Type.MouseButtonPress, start, button)
    send(widget, QEvent.Type.MouseMove, end, button)
    send(widget, QEvent.Type.MouseButtonRelease, end, button)


def answered(panel):
    while panel.engine.busy:
        QtWidgets.QApplication.processEvents()
        time.sleep(0.01)
    assert not panel.grab().isNull()
    return panel.model


def section(iface):
    from geogis_qgis.section_panel import SectionPanel

    Path("p.csv").write_text("distance,height,bouguer\n0,0,1\n500,0,3\n1000,0,1\n")
    Path("b.csv").write_text(
        "body,distance,height,density_contrast\na,300,-50,200\n,700,-50,\n,500,-300,"
    )
    with mock.patch("geogis_qgis.section_panel.LineTool"):
        panel = SectionPanel(iface)
    panel.resize(1000, 500)
    panel.show()
    panel.open_files(Path("b.csv").absolute(), Path("p.csv").absolute())
    first, drawing = answered(panel), panel.drawing
    assert first, panel.status.text()
    drag(drawing, drawing.pixel(500, -300), drawing.pixel(500, -200))
    assert answered(panel)["rms"] != first["rms"]
    undo = QEvent.Type.KeyPress, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier
    QtWidgets.QApplication.sendEvent(drawing, QtGui.QKeyEvent(*undo))
    assert answered(panel) == first
    edge = drawing.pixel(400, -50)
    send(drawing, QEvent.Type.MouseButtonDblClick, edge)
    assert len(panel.bodies.items[0]["polygons"][0][0]) == 4
    assert abs(answered(panel)["rms"] - first["rms"]) < 1e-9
    drag(drawing, edge, edge, Qt.MouseButton.RightButton)
    assert len(panel.bodies.items[0]["polygons"][0][0]) == 3
    panel.table.item(0, 3).setCheckState(Qt.CheckState.Checked)
    assert panel.bodies.items[0]["cells"]["fixed"] is True
    turn = QtCore.QPoint(), QtCore.QPoint(0, 120), LEFT, undo[2], Qt.ScrollPhase.NoScrollPhase
    width = panel.axis.high - panel.axis.low
    QtWidgets.QApplication.sendEvent(drawing, QtGui.QWheelEvent(edge, QPointF(), *turn, False))
    assert panel.axis.high - panel.axis.low < width
    answered(panel)
    panel.remove()


def review(iface):
    from geogis_qgis import occupations, review_panel, runs

    rows = [
        f"G1,S{h},2024-03-10 1{h}:00:00+00:00,1,30{h},0.0{h},0.01,{h == 2},False" for h in range(4)
    ]
    header = "meter,station,time,loop,reading,drift,residual,rejected,suspect"
    Path("observations.csv").write_text("\n".join([header, *rows]))
    run = runs.Run("adjust", {"OUTPUT": "."}, [{"path": "observations.csv"}])
    with mock.patch.multiple(
        runs, that_made=lambda *_: run, all_runs=lambda _: [run], save=mock.Mock()
    ):
        panel = review_panel.ReviewPanel(iface, mock.MagicMock())
        panel.resize(1000, 500)
        panel.show()
        panel.refresh()
        assert not panel.grab().isNull()
        panel.table.selectRow(0)
        panel.buttons["keep"].click()
        plot = panel.plots["drift"]
        point = plot.mark(*panel.points("drift")[1])
        drag(plot, point, point)
        assert [o.verdict for o in occupations.read(run)] == ["", "drop", "keep", ""]
        assert not panel.grab().isNull()


def file_list():
    from geogis_qgis.file_list import FileList

    files = FileList()
    files.set_sources(["a.txt", "b.txt"])
    files.findChildren(QtWidgets.QToolButton)[-1].click()
    assert files.sources() == ["a.txt"]


def main():
    os.environ.update(QT_QPA_PLATFORM="offscreen", GEOGIS_PYTHON=sys.executable)
    application = QtWidgets.QApplication([])
    mock_qgis()
    for name in sys.argv[2:]:
        attrgetter(name)(PyQt6)
    zipfile.ZipFile(sys.argv[1]).extractall()
    sys.path.insert(0, ".")
    iface = mock.MagicMock(**{"mainWindow.return_value": None, "activeLayer.return_value": None})
    with mock.patch("geogis_qgis.panel.Marks"):
        section(iface)
        review(iface)
    file_list()
    application.quit()


if __name__ == "__main__":
    main()
