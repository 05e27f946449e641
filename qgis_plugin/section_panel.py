"""The section panel: a line on the map, its profile, and bodies whose gravity follows the mouse."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from copy import deepcopy
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgisInterface, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QMessageBox,
    QSpinBox,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from . import compat, replacement, runs, shading
from .bodies import DENSITY, Bodies, BodyTable, Drawing
from .canvas import LineTool, moved
from .catalogue import TOOLS
from .child import Failure
from .flags import respell
from .headers import matches
from .inputs import Exporter, existing_file, file_of
from .language import tr
from .panel import Panel, row
from .parameters import label, name_options
from .plot import GREY, INK, REACH, RED, Axis, Plot, Series, span
from .warm import WarmEngine

_TOOL = TOOLS["section-gravity"]
_GROUND = "#8a5a2b"


class SectionPanel(Panel):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(iface, "section", tr("geogis: section", "geogis: sección"))
        self.engine, self.bodies, self.axis = WarmEngine(self), Bodies(self), Axis(self)
        self.profile: dict | None = None
        self.model: dict | None = None
        self.path: Path | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="geogis-")
        self._line: tuple[list, QgsCoordinateReferenceSystem] | None = None
        self._track: list[tuple[float, QgsPointXY]] = []
        # About the profile or the file, and still true after an edit.
        self._cautions: list[str] = []
        self._notes: list[str] = []
        # The bodies that a fit of depths left, and its warnings about them.
        self._fitted: tuple[list, list[str]] = [], []
        self.tool = LineTool(self.canvas)
        self.anomaly = Plot(self.axis, tr("Anomaly (mGal)", "Anomalía (mGal)"))
        self.misfit = Plot(self.axis, "")
        self.drawing, self.table = Drawing(self.axis, self.bodies), BodyTable(self.bodies)
        self._lay_out()
        self.tool.drawn.connect(self._drawn)
        self.tool.deactivated.connect(lambda: self.buttons["line"].setChecked(False))
        self.drawing.drawing_ended.connect(lambda: self.buttons["body"].setChecked(False))
        self.bodies.changed.connect(self._compute)
        self.table.refused.connect(lambda text: self.say(text, wrong=True))
        self.axis.pointed.connect(self._mark_on_map)
        self.canvas.xyCoordinates.connect(self._mark_on_plots)
        self.canvas.destinationCrsChanged.connect(self._lay_track)
        self.visibilityChanged.connect(self._lay_track)
        QgsProject.instance().layersAdded.connect(self._offer_layers)
        self._offer_layers()
        if iface.activeLayer() is not None and self._suits(iface.activeLayer()):
            self.source.setLayer(iface.activeLayer())
        self._offer_fields()
        self._show_model(None)
        self.say(
            tr(
                "Choose stations or a raster of anomalies, and draw a line on the map: a click "
                "for each vertex, and a right click to end.",
                "Elija estaciones o un ráster de anomalías, y trace una línea en el mapa: un clic "
                "por vértice, y clic derecho para terminar.",
            )
        )

    def _lay_out(self) -> None:
        self.source, self.dem = QgsMapLayerComboBox(), QgsMapLayerComboBox()
        self.field, self.regional = QComboBox(), QComboBox()
        self.dem.setAllowEmptyLayer(True)
        self.dem.setLayer(None)
        for combo in (self.source, self.dem, self.field):
            combo.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            combo.setMinimumContentsLength(10)
        self.corridor = QSpinBox(maximum=1_000_000, suffix=" m", singleStep=100)
        self.corridor.setSpecialValueText("auto")
        self.corridor.setKeyboardTracking(False)
        option = _TOOL.options["REGIONAL"]
        for word, shown in zip(option.choices, option.shown):
            self.regional.addItem(tr(*shown), word)
        self.regional.setCurrentIndex(option.choices.index(option.default))
        self.regional.currentIndexChanged.connect(lambda: self._compute())
        self.source.layerChanged.connect(self._offer_fields)
        for signal in (self.source.activated, self.dem.activated, self.field.activated):
            signal.connect(lambda: self.attempt(self._sample))
        self.corridor.valueChanged.connect(lambda: self.attempt(self._sample))
        button = self.button
        top = row(
            *(self.source, self.field, tr("Corridor", "Corredor"), self.corridor),
            *(tr("DEM", "MDE"), self.dem),
            button("line", tr("Draw the line", "Trazar la línea"), self._start_line),
            None,
            button("open", tr("Open…", "Abrir…"), self._choose_to_open),
            button("save", tr("Save…", "Guardar…"), self._choose_to_save),
        )
        tools = row(
            button("body", tr("Draw a body", "Dibujar un cuerpo"), self._start_body),
            button("delete", tr("Delete it", "Borrarlo"), self.bodies.remove_current),
            button("undo", tr("Undo", "Deshacer"), partial(self.bodies.go, -1)),
            button("redo", tr("Redo", "Rehacer"), partial(self.bodies.go, 1)),
        )
        fit = button("fit", tr("Fit the densities", "Ajustar densidades"), self._fit)
        depths = button("depths", tr("Fit the depths", "Ajustar profundidades"), self._fit_depths)
        whole = button("whole", tr("Show all", "Ver todo"), self._show_all)
        for name in ("line", "body"):
            self.buttons[name].setCheckable(True)
        plots, side, body = QWidget(), QWidget(), QWidget()
        stack, beside, outer = QVBoxLayout(plots), QVBoxLayout(side), QVBoxLayout(body)
        for plot, share in ((self.anomaly, 3), (self.misfit, 1), (self.drawing, 5)):
            stack.addWidget(plot, share)
        stack.setSpacing(0)
        beside.addLayout(tools)
        beside.addWidget(self.table)
        beside.addLayout(row(label(option), self.regional, None, whole))
        beside.addLayout(row(fit, depths, None))
        splitter = QSplitter(Qt.Orientation.Horizontal)
        for widget in (plots, side):
            widget.layout().setContentsMargins(0, 0, 0, 0)
            splitter.addWidget(widget)
        splitter.setStretchFactor(0, 1)
        outer.addLayout(top)
        outer.addWidget(splitter, 1)
        outer.addWidget(self.status)
        self.setWidget(body)

    @staticmethod
    def _suits(layer: QgsMapLayer) -> bool:
        if isinstance(layer, QgsVectorLayer):
            return layer.geometryType() == compat.POINT
        return isinstance(layer, QgsRasterLayer) and not shading.is_shading(layer)

    def _offer_layers(self, *_: object) -> None:
        layers = QgsProject.instance().mapLayers().values()
        unfit = [layer for layer in layers if not self._suits(layer)]
        self.source.setExceptedLayerList(unfit)
        self.dem.setExceptedLayerList(unfit + [x for x in layers if isinstance(x, QgsVectorLayer)])

    def _offer_fields(self, *_: object) -> None:
        layer = self.source.currentLayer()
        points = isinstance(layer, QgsVectorLayer)
        names = [field.name() for field in layer.fields() if field.isNumeric()] if points else []
        likely = [name for role in _TOOL.options["VALUE"].likely for name in matches(names, role)]
        self.field.clear()
        self.field.addItems(names)
        self.field.setCurrentIndex(names.index(likely[0]) if likely else -1)
        self.field.setEnabled(points)
        self.corridor.setEnabled(points)
        self.dem.setEnabled(not points)

    def _ask(self, name: str, use: Callable[[dict], None], **given: object) -> None:
        def hear(reply: dict) -> None:
            if "error" in reply:
                self.say(self._reworded(reply["error"]), wrong=True)
            else:
                self.attempt(use, reply)

        self.engine.ask(name, hear, **given)

    def _reworded(self, *texts: str) -> str:
        text = name_options(name_options(" ".join(texts), TOOLS["profile"]), _TOOL)
        return respell(text, lambda name: name.replace("_", " "))

    # The profile

    def _start_line(self) -> None:
        if self.buttons["line"].isChecked():
            self.canvas.setMapTool(self.tool)
            self.engine.start()  # It loads its libraries while the line is drawn.
        else:
            self.canvas.unsetMapTool(self.tool)

    def _drawn(self, points: list[QgsPointXY]) -> None:
        self.canvas.unsetMapTool(self.tool)
        self._line = points, self.canvas.mapSettings().destinationCrs()
        self.attempt(self._sample)

    def _sample(self) -> None:
        layer = self.source.currentLayer()
        if self._line is None:
            return
        # Until the new profile comes, or if it fails, the old one must not pass for it.
        self._show_profile(None)
        if layer is None or (self.field.isEnabled() and not self.field.currentText()):
            raise Failure(
                tr(
                    "Choose a raster of anomalies, or stations and their anomaly.",
                    "Elija un ráster de anomalías, o estaciones y su anomalía.",
                )
            )
        points, crs = self._line
        if crs != layer.crs():  # Straight as it was drawn.
            dense = QgsGeometry.fromPolylineXY(points).densifyByCount(15).asPolyline()
            points = moved(dense, crs, layer.crs())
        folder, context = Path(tempfile.mkdtemp(dir=self._folder.name)), QgsProcessingContext()
        context.setProject(QgsProject.instance())
        exporter = Exporter(folder, context, QgsProcessingFeedback())
        given = {"line": [[p.x(), p.y()] for p in points], "out": str(folder / "profile.csv")}
        self.say(tr("Working…", "Trabajando…"))
        if isinstance(layer, QgsRasterLayer):
            dem = self.dem.currentLayer()
            given |= {"path": str(exporter.raster(layer)), "dem": dem and str(exporter.raster(dem))}
            self._ask("raster_profile", self._show_profile, **given)
        else:
            given |= {"value": self.field.currentText(), "corridor": self.corridor.value() or None}
            self._ask(
                "station_profile", self._show_profile, path=str(exporter.vector(layer)), **given
            )

    def _show_profile(self, reply: dict | None) -> None:
        self.profile = found = reply and reply["result"]
        self._cautions, self._notes = (reply["warnings"], reply["notes"]) if reply else ([], [])
        ground = sorted(self._along("height"), key=lambda p: p[0]) if found else []
        self.drawing.series = [Series(ground, "line", _GROUND, tr("Ground", "Terreno"))]
        self._lay_track()
        self._show_model(None)
        self._show_all()
        self._compute()

    def _along(self, name: str, source: dict | None = None) -> list[tuple]:
        pairs = zip(self.profile["distance"], (source or self.profile)[name])
        return [(x, y) for x, y in pairs if x is not None]

    def _show_all(self) -> None:
        if self.profile is None:
            return
        ends = [x for x, _, _ in self.profile["track"]]
        self.axis.show(*span(self.profile["distance"] + ends, 0.02, 10))
        heights = [y for _, y in self._along("height")]
        depth = [min(heights) - 0.12 * (self.axis.high - self.axis.low)]
        levels = [y for _, ring in self.bodies.rings() for _, y in ring] or depth
        self.drawing.low, self.drawing.high = span(heights + levels)

    def _lay_track(self, *_: object) -> None:
        track = self.profile["track"] if self.profile and self.isVisible() else []
        crs = QgsCoordinateReferenceSystem.fromWkt(self.profile["crs"]) if track else None
        points = [QgsPointXY(x, y) for _, x, y in track]
        points = moved(points, crs, self.canvas.mapSettings().destinationCrs()) if track else []
        self._track = [(place[0], point) for place, point in zip(track, points)]
        self.marks.line(points)
        self.marks.point(None)

    def _mark_on_map(self, distance: float | None) -> None:
        found = None
        for (start, one), (end, other) in zip(self._track, self._track[1:]):
            if distance is not None and start <= distance <= end and start < end:
                found = one + (other - one) * ((distance - start) / (end - start))
        self.marks.point(found)

    def _mark_on_plots(self, point: QgsPointXY) -> None:
        if len(self._track) < 2:
            return
        line = QgsGeometry.fromPolylineXY([place for _, place in self._track])
        squared, on_line, after, _ = line.closestSegmentWithContext(point)
        (start, one), (end, other) = self._track[after - 1 : after + 1]
        near = squared**0.5 <= 3 * REACH * self.canvas.mapUnitsPerPixel()
        share = one.distance(on_line) / (one.distance(other) or 1)
        self.axis.set_cursor(start + share * (end - start) if near else None)
        self._mark_on_map(self.axis.cursor)

    # The model

    def _start_body(self) -> None:
        self.drawing.set_sketching(self.buttons["body"].isChecked())
        self.say(
            tr(
                "Click each vertex under the ground, and end with a right click.",
                "Haga clic en cada vértice bajo el terreno, y termine con un clic derecho.",
            )
        )

    def _state(self) -> dict:
        found = {"profile": self.profile["path"], "value": self.profile["value"]}
        return found | {
            "bodies": deepcopy(self.bodies.items),
            "regional": self.regional.currentData(),
        }

    def _compute(self) -> None:
        ready = self.profile is not None and bool(self.bodies.items)
        enabled = {"undo": self.bodies.can_go(-1), "redo": self.bodies.can_go(1), "save": ready}
        enabled |= {"fit": ready and bool(self.profile["value"]), "delete": bool(self.bodies.items)}
        enabled["depths"] = enabled["fit"]
        for name, on in (enabled | {"body": self.profile is not None}).items():
            self.buttons[name].setEnabled(on)
        if ready:
            self.engine.ask("compute", partial(self._computed, self.profile), **self._state())
        elif self.profile is not None:
            self._show_model(None)
            hint = tr("Draw a body under the profile.", "Dibuje un cuerpo bajo el perfil.")
            self.say(self._reworded(*self._cautions, *self._notes, hint))

    def _computed(self, profile: dict, reply: dict) -> None:
        if profile is not self.profile or not self.bodies.items:
            return
        self._show_model(reply.get("result"))
        if "error" in reply:
            self.say(self._reworded(reply["error"]), wrong=True)
            return
        hint = tr(
            "Drag a vertex or a body. A double click on an edge adds a vertex, and a right click "
            "on a vertex removes it. Ctrl and a click free a vertex for the fit of depths.",
            "Arrastre un vértice o un cuerpo. Un doble clic en un lado agrega un vértice, y un "
            "clic derecho en un vértice lo quita. Ctrl y un clic liberan un vértice para el "
            "ajuste de profundidades.",
        )
        fitted = self._fitted[1] if self._fitted[0] == self.bodies.items else []
        warnings = list(dict.fromkeys(reply["warnings"] + fitted + self._cautions))
        self.say(self._reworded(*(warnings + reply["notes"] or [hint])), bool(reply["warnings"]))

    def _show_model(self, model: dict | None) -> None:
        self.model, series, misfit = model, [], []
        self.misfit.title = tr("Misfit (mGal)", "Desajuste (mGal)")
        if self.profile is not None:
            points = list(zip(self.profile["distance"], self.profile["observed"]))
            out = [p for p, left in zip(points, self.profile["left_out"]) if left]
            used = [p for p, left in zip(points, self.profile["left_out"]) if not left]
            series = [Series(used, "dot", INK, tr("Observed", "Observada"))]
            series.append(Series(out, "cross", GREY, tr("Left out", "Excluida"), scaled=False))
        if model is not None:
            name = tr("Computed", "Calculada")
            if model["rms"] is not None:
                name += " + regional" * (self.regional.currentData() != "none")
                self.misfit.title += f", rms {model['rms']:.3f}"
                misfit = [Series(self._along("misfit", model), "dot", INK)]
            series.append(Series(model["curve"], "line", RED, name))
        elif self.profile is None:
            self._compute()
        self.anomaly.set_series(series)
        self.misfit.set_series(misfit)

    def _fit(self) -> None:
        asked = self._state()

        def use(reply: dict) -> None:
            if self.profile is not None and self._state() == asked:
                for body, contrast in zip(self.bodies.items, reply["result"]["contrasts"]):
                    body["cells"][DENSITY] = round(contrast, 2)
                self.bodies.commit()

        self._ask("fit", use, **asked)

    def _fit_depths(self) -> None:
        asked = self._state()

        def use(reply: dict) -> None:
            if self.profile is not None and self._state() == asked:
                for body, polygons in zip(self.bodies.items, reply["result"]["polygons"]):
                    body["polygons"] = polygons
                self._fitted = deepcopy(self.bodies.items), reply["warnings"]
                self.bodies.commit()

        self.say(tr("Working…", "Trabajando…"))
        self._ask("fit_depths", use, **asked)

    # Files

    def _choose_to_open(self) -> None:
        title = tr("Bodies of the section", "Cuerpos de la sección")
        bodies = QFileDialog.getOpenFileName(self, title, self._place())[0]
        profile = bodies and existing_file(_profile_of(Path(bodies)))
        if bodies and not profile:
            title = tr("Its profile, with distance and height", "Su perfil, con distancia y cota")
            profile = QFileDialog.getOpenFileName(self, title, str(Path(bodies).parent))[0]
        if bodies and (profile or self.profile):
            self.open_files(Path(bodies), Path(profile or self.profile["path"]))

    def open_run(self, run: runs.Run) -> None:
        """What a section tool wrote."""
        if run.tool != "section-template":
            self.open_files(run.file("bodies.gpkg"), run.file("stations.csv"), run.values)
            return
        layer = QgsProject.instance().mapLayer(run.values["INPUT"])
        folder, context = Path(tempfile.mkdtemp(dir=self._folder.name)), QgsProcessingContext()
        profile = run.values["INPUT"]
        if layer is not None:
            profile = Exporter(folder, context, QgsProcessingFeedback()).vector(layer)
        self.open_files(Path(run.values["OUTPUT"]), Path(profile))

    def open_files(self, bodies: Path, profile: Path, values: dict | None = None) -> None:
        question = tr("Discard the unsaved bodies?", "¿Descartar los cuerpos sin guardar?")
        yes = QMessageBox.StandardButton.Yes
        if self.bodies.modified and QMessageBox.question(self, "geogis", question) != yes:
            return
        values = values or {}

        def show(read: dict, reply: dict) -> None:
            self.profile, self._line, self.path = None, None, bodies
            self.bodies.reset(read["result"])
            regional = self.regional.findData(reply["result"]["regional"])
            self.regional.setCurrentIndex(regional)
            self._show_profile(reply | {"warnings": read["warnings"] + reply["warnings"]})

        def then_profile(read: dict) -> None:
            self._ask(
                "open_profile", partial(show, read), path=str(profile), value=values.get("VALUE")
            )

        self.say(tr("Working…", "Trabajando…"))
        strike = values.get("STRIKE_LENGTH")
        self._ask("open_bodies", then_profile, path=str(bodies), strike_length=strike)

    def _place(self) -> str:
        layer = self.source.currentLayer()
        near = layer is not None and file_of(layer)
        return str(self.path or QgsProject.instance().homePath() or (near and near.parent) or "")

    def _choose_to_save(self) -> None:
        title = tr("Save the section", "Guardar la sección")
        chosen = QFileDialog.getSaveFileName(self, title, self._place(), "GeoPackage (*.gpkg)")[0]
        if not chosen:
            return
        path = Path(chosen if chosen.lower().endswith(".gpkg") else f"{chosen}.gpkg")
        question = tr(f"Replace {path.name}?", f"¿Reemplazar {path.name}?")
        unasked = path != Path(chosen) and path.exists()
        if (
            not unasked
            or QMessageBox.question(self, "geogis", question) == QMessageBox.StandardButton.Yes
        ):
            self.save(path)

    def save(self, path: Path) -> None:
        state, staged = self._state(), replacement.Replacement()

        def put_in_place(reply: dict) -> None:
            with ExitStack() as cleanup:
                cleanup.callback(staged.discard)
                if "error" in reply:
                    raise Failure(self._reworded(staged.final(reply["error"])))
                staged.commit(QgsProject.instance(), [])
            self.path = path
            self.bodies.mark_saved(state["bodies"])
            words = [f"geogis section-gravity {path.name} {_profile_of(path).name}"]
            words += [f"--value {state['value']} --regional {state['regional']}"] * bool(
                state["value"]
            )
            self.say(
                tr("Saved. The command reads it: ", "Guardada. El comando la lee: ")
                + " ".join(words)
            )

        hear = partial(self.attempt, put_in_place)
        self.engine.ask("save", hear, out=str(staged.stand_in(path)), replaces=str(path), **state)

    def remove(self) -> None:
        self.engine.stop()
        self.canvas.unsetMapTool(self.tool)
        self.canvas.xyCoordinates.disconnect(self._mark_on_plots)
        self.canvas.destinationCrsChanged.disconnect(self._lay_track)
        self.visibilityChanged.disconnect(self._lay_track)
        QgsProject.instance().layersAdded.disconnect(self._offer_layers)
        self.tool.marks.remove()
        self._folder.cleanup()
        super().remove()


def _profile_of(section: Path) -> Path:
    return section.with_name(f"{section.stem}_profile.csv")
