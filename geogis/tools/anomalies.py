"""Anomalies and the screening of stations."""

from dataclasses import dataclass
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._declare import tool
from geogis.tools._inputs import LayerOut, PointOptions, StationsIn, ValueColumn
from geogis.tools._job import Job
from geogis.tools._parameters import Number
from geogis.tools._reduction import ReductionOptions

_LISTED = 20

ScreenRadius = Annotated[
    float | None,
    Number(
        Text("Screening radius", "Radio de control"),
        Text(
            "Of each station's neighbourhood. By default it adapts, to take in 16 stations.",
            "Del entorno de cada estación. Por omisión se adapta, para abarcar 16 estaciones.",
        ),
        unit="m",
        sign="positive",
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class ScreenLimits:
    tolerance: Annotated[
        float,
        Number(
            Text("Screening tolerance", "Tolerancia del control"),
            Text(
                "A suspect departs from its neighbours' plane by more than this.",
                "Una estación dudosa se aparta del plano de sus vecinas más que esto.",
            ),
            unit="mGal",
            sign="not negative",
            advanced=True,
        ),
    ] = 0.8
    factor: Annotated[
        float,
        Number(
            Text("Screening factor", "Factor del control"),
            Text(
                "And by more than this many times their own misfit.",
                "Y más que esta cantidad de veces el desajuste de ellas.",
            ),
            sign="not negative",
            advanced=True,
        ),
    ] = 3.5


@tool(
    "anomalies",
    "anomalies",
    Text("Free-air and Bouguer anomalies", "Anomalías de aire libre y de Bouguer"),
    Text(
        "Add normal gravity and the free-air and Bouguer anomalies, in mGal, to the stations.",
        "Agrega a las estaciones la gravedad normal y las anomalías de aire libre y de Bouguer, "
        "en mGal.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --out anomalies.gpkg",
)
def anomalies(
    job: Job,
    stations: StationsIn,
    *,
    out: LayerOut,
    points: PointOptions,
    reduction: ReductionOptions,
) -> None:
    result = geogis.compute_anomalies(points.read(stations), **reduction.keywords())
    job.layer(result, out, style="stations", field="bouguer")


@tool(
    "screen",
    "anomalies",
    Text("Find doubtful stations", "Detectar estaciones dudosas"),
    Text(
        "Compare each station with a plane through its neighbours (Llordén's two tests), and mark "
        "the doubtful ones in 'suspect', with the reason.",
        "Compara cada estación con un plano ajustado a sus vecinas (los dos controles de Llordén) "
        "y marca las dudosas en 'suspect', con el motivo.",
    ),
    example="curaco/anomalies.gpkg --value bouguer --out screened.gpkg",
)
def screen(
    job: Job,
    stations: StationsIn,
    *,
    value: ValueColumn,
    out: LayerOut,
    radius: ScreenRadius = None,
    limits: ScreenLimits,
    points: PointOptions,
) -> None:
    from geogis.core.columns import named_column
    from geogis.core.rows import row_label

    layer = points.read(stations, planar=True)
    result = geogis.screen_stations(layer, value, radius=radius, **vars(limits))
    size = result["screen_difference"].abs().fillna(float("inf"))
    worst = size[result["suspect"]].sort_values(ascending=False).index
    for at in worst[:_LISTED]:
        note(f"  {row_label(result, at)}: {result['screen_reason'][at]}")
    if (rest := len(worst) - _LISTED) > 0:
        note(tr(f"  and {rest} more, in the output.", f"  y {rest} más, en la salida."))
    job.layer(result, out, style="stations", field=named_column(layer, value, "value"))
