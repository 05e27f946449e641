"""Adjust a network, and calibrate meters on a line."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress
from geogis.tools._adjusting import FixedFiles, ModelOptions, ScaleOptions
from geogis.tools._declare import tool
from geogis.tools._inputs import folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Integer
from geogis.tools._survey import CorrectionOptions, ReadingFiles, SourceOptions, StationOptions
from geogis.tools.drawing import Title

if TYPE_CHECKING:
    import pandas as pd

    from geogis.survey.adjustment import Adjustment

_TABLES = {
    "stations": Text("Stations, table", "Estaciones, tabla"),
    "meters": Text("Meters", "Gravímetros"),
    "observations": Text("Observations", "Observaciones"),
    "loops": Text("Loops", "Circuitos"),
    "parameters": Text("Parameters", "Parámetros"),
}
_FILES = (
    *(f"{name}.csv" for name in (*_TABLES, "segments", "excentrics")),
    *("network.gpkg", "report.html", "sheets.html", "calibration.json"),
)
_LINE = (
    "calibration_line/field_book.csv --table calibration_line/dial_tables.csv --utc-offset -3 "
    "--fixed calibration_line/absolute.csv --stations calibration_line/stations.csv"
)


def _scale_degree(help: Text, advanced: bool) -> Integer:
    label = Text("Scale degree", "Grado de la escala")
    return Integer(label, help, sign="not negative", advanced=advanced)


@dataclass(frozen=True, kw_only=True)
class _Survey:
    fixed: FixedFiles = ()
    places: StationOptions
    source: SourceOptions
    corrections: CorrectionOptions
    scales: ScaleOptions
    options: ModelOptions
    title: Title = None

    def run(self, job: Job, files: tuple[Path, ...], out: Path, scale_degree: int) -> None:
        with progress(tr("Adjusting", "Ajustando"), 3) as advance:
            stations, text = self.places.read(self.source), self.source.text
            fixed = geogis.read_fixed(self.fixed, encoding=text.encoding, decimal=text.decimal)
            # Without a tide only the intervals between the readings matter.
            any_zone = self.corrections.tide == "none"
            readings = self.source.read(files, self.places.crs, any_zone=any_zone)
            readings = self.corrections.apply(readings, stations, fixed)
            if stations is None and self.places.crs:
                stations = _empty_layer(self.places.crs)
            advance(1)
            result = geogis.adjust_network(
                readings,
                fixed,
                stations=stations,
                scale=self.scales.read(list(readings["meter"].unique())),
                scale_degree=scale_degree,
                **vars(replace(self.options, tare=tuple(map(self._in_utc, self.options.tare)))),
            )
            advance(1)
            _summarise(result)
            _write_tables(job, result, out)
            self._write_pages(job, result, out, ", ".join(path.name for path in files[:6]))

    def _in_utc(self, tare: str) -> str:
        """A tare typed without a zone is on the clock of the field books."""
        from geogis.core.times import Clock, parse_time, time_text

        meter, mark, when = tare.rpartition("@")
        source, any_zone = self.source, self.corrections.tide == "none"
        clock = Clock(source.utc_offset, source.date_order, any_zone=any_zone)
        return meter + mark + time_text(parse_time(when, clock, "--tare"))

    def _write_pages(self, job: Job, result: "Adjustment", out: Path, subtitle: str) -> None:
        from geogis.io.photographs import read_photographs
        from geogis.reports.network_report import network_blocks
        from geogis.reports.page import render
        from geogis.reports.station_sheets import sheet_blocks

        if len(result.excentrics) and self.places.stations:
            photographs = read_photographs(result.stations, self.places.stations.parent)
            title = tr("Station sheets", "Monografías de estaciones")
            html = render(title, sheet_blocks(result, photographs), self.title or "")
            job.file(out / "sheets.html", title, kind="report").write_text(html, encoding="utf-8")
        title = tr("Gravity network adjustment", "Ajuste de la red gravimétrica")
        job.report(out / "report.html", self.title or title, network_blocks(result), subtitle)


def _empty_layer(crs: str) -> "pd.DataFrame":
    """A list of no stations, which only says what CRS the result is to be in."""
    import geopandas as gpd

    from geogis.core.crs import parse_crs

    return gpd.GeoDataFrame({"station": []}, geometry=[], crs=parse_crs(crs))


def _summarise(result: "Adjustment") -> None:
    counts, stations = result.statistics, result.stations
    worst, unchecked = stations["gravity_sd"].max(), stations["unchecked"].sum()
    note(
        tr(
            f"{len(stations)} stations ({unchecked} unchecked) from {counts.observations} "
            f"observations in {len(result.loops)} loops; largest error {worst:.3f} mGal.",
            f"{len(stations)} estaciones ({unchecked} sin control) con {counts.observations} "
            f"observaciones en {len(result.loops)} circuitos; error máximo {worst:.3f} mGal.",
        )
    )
    for meter, found in result.calibration.items():
        scale = f"{found.scale:.6f} ± {found.scale_sd:.6f}"
        note(tr(f"Scale of {meter}: {scale}", f"Escala de {meter}: {scale}"))


def _write_tables(job: Job, result: "Adjustment", out: Path) -> None:
    from geogis.io.calibrations import save_calibration

    layers = out / "network.gpkg"
    titles = tr("Ties", "Vínculos"), tr("Stations", "Estaciones")
    job.layer(result.ties, layers, titles[0], name="ties", style="ties", field="residual")
    job.layer(
        result.stations, layers, titles[1], name="stations", style="stations", field="gravity"
    )
    for name, title in _TABLES.items():
        job.layer(getattr(result, name), out / f"{name}.csv", str(title), visible=False)
    if len(result.excentrics):
        job.layer(
            result.excentrics, out / "excentrics.csv", tr("Excentrics", "Excentros"), visible=False
        )
    if result.calibration:
        job.layer(result.segments, out / "segments.csv", tr("Segments", "Tramos"), visible=False)
        save_calibration(result.calibration, job.file(out / "calibration.json"), job.metadata)


@tool(
    "adjust",
    "readings",
    Text("Adjust a gravity network", "Ajustar una red gravimétrica"),
    Text(
        "From readings and fixed values to each station's gravity and error, with drift, tares "
        "and blunders dealt with. 'map' takes the stations.csv that it writes.",
        "De las lecturas y los valores fijos a la gravedad y el error de cada estación, con "
        "deriva, saltos y errores groseros tratados. 'map' admite el stations.csv que escribe.",
    ),
    example="contractor/field_book.csv --table contractor/dial_table.csv --utc-offset -3 "
    "--fixed contractor/base.csv --stations contractor/stations.csv --crs EPSG:22193 "
    "--out adjusted",
)
def adjust(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    survey: _Survey,
    scale_degree: Annotated[
        int,
        _scale_degree(
            Text(
                "1 or 2 to estimate the meters' scales, as 'calibrate' does.",
                "1 o 2 para estimar las escalas, como hace 'calibrate'.",
            ),
            advanced=True,
        ),
    ] = 0,
) -> None:
    survey.run(job, files, out, scale_degree)


@tool(
    "calibrate",
    "readings",
    Text("Calibration line", "Línea de calibración"),
    Text(
        "Adjust readings between absolute stations and estimate each meter's scale, for the whole "
        "line and for each segment. A later survey applies its calibration.json.",
        "Ajusta lecturas entre estaciones absolutas y estima la escala de cada gravímetro, para "
        "toda la línea y por tramos. Un relevamiento posterior aplica su calibration.json.",
    ),
    example=f"{_LINE} --out calibrated",
)
def calibrate(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    survey: _Survey,
    scale_degree: Annotated[
        int,
        _scale_degree(
            Text(
                "2 adds a term in the square of the reading.",
                "Con 2 se agrega un término en el cuadrado de la lectura.",
            ),
            advanced=False,
        ),
    ] = 1,
) -> None:
    survey.run(job, files, out, scale_degree)
