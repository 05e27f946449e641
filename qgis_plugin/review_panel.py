"""The review panel: what is in doubt in a run, why, and where."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape

from qgis.core import QgsFeature, QgsPointXY, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QPointF, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QLabel,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from . import columns, compat, occupations, runs, verdicts
from .again import Again, current_run
from .catalogue import TOOLS, YES_WORDS
from .child import Failure
from .headers import matches, plain
from .language import tr
from .occupations import Occupation
from .panel import Panel, row
from .plot import BLUE, GREEN, GREY, INK, RED, Axis, Plot, Series, span
from .verdicts import DROP, KEEP, UNDECIDED


class ReviewPanel(Panel):
    def __init__(self, iface: QgisInterface, again: Again) -> None:
        super().__init__(iface, "review", tr("geogis: review", "geogis: revisión"))
        self._again, self._project = again, QgsProject.instance()
        self._run_id = self._layer_id = None
        self._watched: QgsVectorLayer | None = None
        self.listed: list = []  # For each row of the table, a feature's id or an occupation.
        self.shown: list[Occupation] = []
        self._occupations: list[Occupation] = []
        self._stations: dict[str, QgsFeature] = {}
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.refresh)
        self._lay_out()
        self._signals = (iface.layerTreeView().selectionModel().currentChanged, again.ended)
        self._signals += (self._project.layersRemoved, self.visibilityChanged)
        for signal in self._signals:
            signal.connect(self._later)

    def _lay_out(self) -> None:
        self.heading, self.loop = QLabel(textFormat=Qt.TextFormat.PlainText), QComboBox()
        self.loop.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.loop.activated.connect(lambda: self._plot(whole=True))
        self.table = QTableWidget(0, 3)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.setHorizontalHeaderLabels(
            [tr("Station", "Estación"), tr("Verdict", "Veredicto"), tr("Reason", "Motivo")]
        )
        self.table.itemSelectionChanged.connect(self._go_to_rows)
        self.axis, self.stack = Axis(self, is_time=True), QWidget()
        self.plots = {
            "reading": Plot(self.axis, tr("Reading (mGal)", "Lectura (mGal)")),
            "drift": Plot(self.axis, tr("Drift (mGal)", "Deriva (mGal)")),
            "residual": Plot(self.axis, tr("Residual (mGal)", "Residuo (mGal)"), "UTC"),
        }
        stack = QVBoxLayout(self.stack)
        stack.setSpacing(0)
        stack.setContentsMargins(0, 0, 0, 0)
        for name, plot in self.plots.items():
            stack.addWidget(plot, 4 if name == "residual" else 3)
            plot.clicked.connect(partial(self.attempt, self._toggle, name))
            plot.hovered.connect(partial(self._point_out, name))
        splitter, body = QSplitter(Qt.Orientation.Horizontal), QWidget()
        splitter.addWidget(self.table)
        splitter.addWidget(self.stack)
        splitter.setSizes([480, 620])
        words = {KEEP: tr("Keep", "Conservar"), DROP: tr("Drop", "Descartar")}
        words[UNDECIDED] = tr("No verdict", "Sin veredicto")
        judge = [self.button(w, text, partial(self._judge, w)) for w, text in words.items()]
        again = self.button("again", tr("Run again", "Ejecutar de nuevo"), self._run_again)
        outer = QVBoxLayout(body)
        outer.addLayout(row(*judge, again, self.heading, None, self.loop))
        outer.addWidget(splitter, 1)
        outer.addWidget(self.status)
        self.setWidget(body)

    def _later(self, *_: object) -> None:
        self._timer.start()

    @property
    def run(self) -> runs.Run | None:
        return next((r for r in runs.all_runs(self._project) if r.id == self._run_id), None)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self._project.mapLayer(self._layer_id or "")

    def refresh(self) -> None:
        """Follow the layer that is chosen in the project."""
        self.marks.point(None)
        if not self.isVisible():
            return
        active, before = self.iface.activeLayer(), (self._run_id, self._layer_id)
        run = runs.that_made(active, self._project) or current_run(self.iface)
        own = [self._project.mapLayer(key) for key in run.layers] if run else []
        layer = next(filter(_has_suspects, [active, *own]), None)
        if layer is not None and layer is active:
            run = runs.that_made(layer, self._project) or (
                run if run and run.reads(layer.id()) else None
            )
        self._run_id, self._layer_id = run and run.id, layer.id() if layer is not None else None
        self._watch(layer)
        title = [tr(*TOOLS[run.tool].title)] if run else []
        title += [layer.name()] if layer is not None else []
        self.heading.setText(": ".join(dict.fromkeys(title)))
        self.buttons["again"].setEnabled(run is not None and not self._again.busy)
        self.attempt(self._fill, before != (self._run_id, self._layer_id))

    def _watch(self, layer: QgsVectorLayer | None) -> None:
        if layer is not None and layer is not self._watched:
            layer.selectionChanged.connect(self._selected)
        self._watched = layer

    def _selected(self, *_: object) -> None:
        if self._occupations and self.layer is not None:
            self._plot(whole=False)

    def _fill(self, fresh: bool = False) -> None:
        run, layer, chosen = self.run, self.layer, [] if fresh else self._rows()
        adjusted, self._occupations = occupations.is_adjustment(run), []
        for widget in (self.stack, self.loop):
            widget.setVisible(adjusted)
        found = self._read_occupations(run, fresh) if adjusted else _suspects(layer)
        same = len(found) == len(self.listed)
        self.listed = [entry[0] for entry in found]
        self.table.blockSignals(True)
        self.table.setRowCount(len(found))
        words = {KEEP: tr("keep", "conservar"), DROP: tr("drop", "descartar"), UNDECIDED: ""}
        for at, (_, name, word, reason) in enumerate(found):
            for column, text in enumerate((name, words[word], reason)):
                self.table.setItem(at, column, item := QTableWidgetItem(text))
                item.setToolTip(f"<p>{escape(text)}</p>")
        if not (same and chosen):
            self.table.clearSelection()
        self.table.blockSignals(False)
        for column in (0, 1):
            self.table.resizeColumnToContents(column)
        self.say(self._advice(run, adjusted, layer is not None))

    def _advice(self, run: runs.Run | None, adjusted: bool, stations: bool) -> str:
        if run is not None and run.judged:
            return tr(
                "The results do not show the last verdicts yet. Run again.",
                "Los resultados aún no reflejan los últimos veredictos. Ejecute de nuevo.",
            )
        if adjusted:
            return tr(
                "Click a point to drop or restore it. The wheel zooms, and stations selected on "
                "the map are ringed.",
                "Haga clic en un punto para descartarlo o restituirlo. La rueda amplía, y las "
                "estaciones seleccionadas en el mapa llevan un anillo.",
            )
        if self.listed:
            return tr("Choose a row to go to it.", "Elija una fila para ir a ella.")
        if stations:
            return tr("No station is suspect.", "Ninguna estación es dudosa.")
        return tr(
            "Choose a result of the map set, a screening or an adjustment.",
            "Elija un resultado del juego de mapas, de una depuración o de un ajuste.",
        )

    def _read_occupations(self, run: runs.Run, fresh: bool) -> list[tuple]:
        self._occupations, layer = occupations.read(run), self.layer
        features = layer.getFeatures() if layer is not None else []
        self._stations = {str(feature["station"]): feature for feature in features}
        chosen = None if fresh else self.loop.currentText()
        self.loop.clear()
        self.loop.addItem(tr("All loops", "Todos los circuitos"))
        self.loop.addItems(list(dict.fromkeys(map(_loop_name, self._occupations))))
        self.loop.setCurrentIndex(max(self.loop.findText(chosen or ""), 0))
        self._plot(whole=fresh)
        doubtful = [o for o in self._occupations if o.rejected or o.suspect or o.verdict]
        return [(o, o.key[1], o.verdict, _reason(o)) for o in doubtful]

    def _plot(self, whole: bool) -> None:
        wanted = self.loop.currentText() if self.loop.currentIndex() > 0 else None
        self.shown = [o for o in self._occupations if wanted in (None, _loop_name(o))]
        selected = set(self.layer.selectedFeatureIds() if self.layer is not None else [])
        ringed = {name for name, feature in self._stations.items() if feature.id() in selected}
        kinds = (
            (lambda o: o.counts, "dot", INK, ""),
            (lambda o: o.rejected and not o.verdict, "cross", RED, tr("Rejected", "Rechazada")),
            (lambda o: o.verdict == DROP, "cross", GREY, tr("Dropped", "Descartada")),
            (lambda o: o.verdict == KEEP, "ring", GREEN, tr("Kept", "Conservada")),
            (lambda o: o.key[1] in ringed, "ring", BLUE, tr("Selected", "Seleccionada")),
        )
        for name, plot in self.plots.items():
            pairs, series = list(zip(self.shown, self.points(name))), []
            if name == "drift":
                loops: dict[str, list] = {}
                for o in self.shown:
                    loops.setdefault(_loop_name(o), []).append((o.seconds, o.drift))
                series = [Series(points, "line", RED) for points in loops.values()]
            for fits, shape, colour, text in kinds:
                points = [point for o, point in pairs if fits(o)]
                series.append(
                    Series(points, shape, colour, text * (name == "reading"), shape == "dot")
                )
            plot.set_series(series)
        if whole:
            self.axis.show(*span((o.seconds for o in self.shown), 0.02, 600))

    def points(self, name: str) -> list[tuple]:
        """Around the line of the drift stands what each occupation says of it."""
        if name != "drift":
            return [(o.seconds, getattr(o, name)) for o in self.shown]
        known = [None not in (o.drift, o.residual) for o in self.shown]
        return [(o.seconds, o.drift + o.residual if k else None) for o, k in zip(self.shown, known)]

    def _under(self, name: str, pixel: QPointF | None) -> Occupation | None:
        at = None if pixel is None else self.plots[name].nearest(self.points(name), pixel)
        return None if at is None else self.shown[at]

    def _point_out(self, name: str, pixel: QPointF | None) -> None:
        found = self._under(name, pixel)
        self.marks.point(self._place(self._stations.get(found.key[1])) if found else None)
        self.plots[name].setToolTip(f"{found.key[1]}: {_reason(found)}" if found else "")

    def _place(self, feature: QgsFeature | None) -> QgsPointXY | None:
        if feature is None or not feature.hasGeometry() or self.layer is None:
            return None
        point = feature.geometry().centroid().asPoint()
        return self.canvas.mapSettings().layerToMapCoordinates(self.layer, point)

    def _toggle(self, name: str, pixel: QPointF) -> None:
        if (found := self._under(name, pixel)) and (run := self.run):
            self._judge_with(occupations.give, run, [found], occupations.opposite(found, run))

    def _rows(self) -> list[int]:
        return sorted(index.row() for index in self.table.selectionModel().selectedRows())

    def _go_to_rows(self) -> None:
        chosen, layer = [self.listed[at] for at in self._rows()], self.layer
        if chosen and self._occupations:
            self.loop.setCurrentText(_loop_name(chosen[0]))
            self._plot(whole=True)
            self.axis.set_cursor(chosen[0].seconds)
            chosen = [self._stations[o.key[1]].id() for o in chosen if o.key[1] in self._stations]
        if not chosen or layer is None:
            return
        layer.selectByIds(chosen)
        places = [p for p in map(self._place, layer.getSelectedFeatures()) if p is not None]
        if places:
            whole = self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            box = QgsRectangle(places[0], places[0])
            for place in places:
                box.combineExtentWith(place.x(), place.y())
            # With its neighbours, by which it was judged.
            self.canvas.setExtent(box.buffered(max(whole.width(), whole.height()) / 10))
            self.canvas.refresh()

    def _judge(self, word: str) -> None:
        chosen = [self.listed[at] for at in self._rows()]
        if not chosen:
            raise Failure(tr("Choose rows of the list first.", "Elija antes filas de la lista."))
        if self._occupations:
            self._judge_with(occupations.give, self.run, chosen, word)
        else:
            self._judge_with(verdicts.give, self.layer, chosen, word)

    def _judge_with(self, give: Callable, *given: object) -> None:
        self._again.refuse_if_busy()
        give(*given, self._project)
        self._fill()

    def _run_again(self) -> None:
        if run := self.run:
            self._again.start(run)
            self.buttons["again"].setEnabled(False)
            self.say(tr("Working…", "Trabajando…"))

    def remove(self) -> None:
        for signal in self._signals:
            signal.disconnect(self._later)
        super().remove()


def _has_suspects(layer: object) -> bool:
    points = isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.POINT
    return points and bool(matches(layer.fields().names(), "suspect"))


def _suspects(layer: QgsVectorLayer | None) -> list[tuple]:
    """The row, name, verdict and reason of each station that is marked or has a verdict."""
    if layer is None:
        return []
    names, found = layer.fields().names(), []
    roles = ("station", "suspect", "screen_status", "screen_reason")
    fields = [next(iter(matches(names, role)), None) for role in roles]
    for feature in layer.getFeatures():
        cells = [
            feature[name] if name else None for name in (*fields, columns.verdict_field(layer))
        ]
        name, suspect, status, reason, word = (str(cell) if cell else "" for cell in cells)
        suspect, word = plain(suspect) in YES_WORDS, verdicts.meaning(word)
        if suspect or status == "check" or word:
            start = tr("Suspect", "Dudosa") if suspect else tr("To check", "A revisar")
            # The engine marks a dropped station as suspect, and a kept suspect as one to check.
            reason = ": ".join(filter(None, [start * (not word), reason]))
            found.append((not suspect, (feature.id(), name or f"#{feature.id()}", word, reason)))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _loop_name(occupation: Occupation) -> str:
    return f"{occupation.key[0]}, {tr('loop', 'circuito')} {occupation.loop}"


def _reason(occupation: Occupation) -> str:
    parts = [tr("Rejected", "Rechazada")] if occupation.rejected else []
    parts += [tr("Suspect", "Dudosa")] * (occupation.suspect and not occupation.rejected)
    if occupation.residual is not None:
        parts.append(f"{occupation.residual:+.3f} mGal")
    return ", ".join([*parts, f"{occupation.key[2][:16]} UTC", occupation.key[0]])
