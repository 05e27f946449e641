"""The options that ``adjust`` and ``calibrate`` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text
from geogis.tools._parameters import Choice, File, Flag, Integer, Number, Numbers, Strings
from geogis.tools._survey import LoopGap, by_meter

if TYPE_CHECKING:
    from geogis.core.gravimeters import Calibration

FixedFiles = Annotated[
    tuple[Path, ...],
    File(
        Text("Fixed values", "Valores fijos"),
        Text(
            "Tables of station, gravity and any gravity_sd, or Micro-g reports.",
            "Tablas de estación, gravedad y, si se conoce, gravity_sd; o informes Micro-g.",
        ),
        many=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class ScaleOptions:
    scale: Annotated[
        tuple[str, ...],
        Strings(
            Text("Known scale", "Escala conocida"),
            Text(
                "METER=FACTOR, which multiplies its readings; a bare factor is every meter's.",
                "GRAVÍMETRO=FACTOR, que multiplica sus lecturas; un factor solo vale para todos.",
            ),
        ),
    ] = ()
    calibration: Annotated[
        tuple[Path, ...],
        File(
            Text("Calibration", "Calibración"),
            Text(
                "The calibration.json of 'calibrate', or a table of meter and scale.",
                "El calibration.json de 'calibrate', o una tabla de gravímetro y escala.",
            ),
            many=True,
        ),
    ] = ()

    def read(self, meters: list[str]) -> "dict[str, float | Calibration]":
        given = by_meter(self.scale, "--scale", "G106=1.0019")
        common = dict.fromkeys(meters, given.pop("")) if "" in given else {}
        return {**geogis.read_calibration(self.calibration), **common, **given}


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    drift: Annotated[
        int,
        Integer(
            Text("Drift degree", "Grado de la deriva"),
            Text(
                "Of each loop's polynomial; 0 for no drift.",
                "Del polinomio de cada circuito; 0 para no estimar deriva.",
            ),
            sign="not negative",
        ),
    ] = 1
    drift_interval: Annotated[
        float | None,
        Number(
            Text("Drift interval", "Intervalo de deriva"),
            Text(
                "Cut each loop into intervals of about this length, each with its own drift.",
                "Cortar cada circuito en intervalos de esta duración, cada uno con su deriva.",
            ),
            unit="h",
            sign="positive",
            advanced=True,
        ),
    ] = None
    loop_gap: LoopGap = None
    tare: Annotated[
        tuple[str, ...],
        Strings(
            Text("Tare", "Salto"),
            Text(
                "METER@TIME of a jump in the readings: G106@2024-03-10T12:30-03.",
                "GRAVÍMETRO@HORA de un salto en las lecturas: G106@2024-03-10T12:30-03.",
            ),
        ),
    ] = ()
    by_segment: Annotated[
        bool,
        Flag(
            Text("Calibrate by segment", "Calibrar por tramos"),
            Text(
                "Apply the calibration's scale for each part of the dial.",
                "Aplicar la escala de la calibración para cada parte del dial.",
            ),
            advanced=True,
        ),
    ] = False
    model: Annotated[
        str,
        Choice(
            Text("Model", "Modelo"),
            Text(
                "One equation per occupation, or per difference of two, taken as uncorrelated.",
                "Una ecuación por ocupación, o por diferencia entre dos, sin correlación.",
            ),
            choices=("rigorous", "differences"),
            advanced=True,
        ),
    ] = "rigorous"
    datum: Annotated[
        str,
        Choice(
            Text("Datum", "Datum"),
            Text(
                "Fixed values are weighted by their errors, held exactly, or only set the level.",
                "Los valores fijos se ponderan por su error, son exactos, o solo dan el nivel.",
            ),
            choices=("weighted", "fixed", "free"),
        ),
    ] = "weighted"
    occupation_gap: Annotated[
        float,
        Number(
            Text("Pause that ends an occupation", "Pausa que cierra una ocupación"),
            Text("0 keeps every reading apart.", "Con 0, cada lectura va por separado."),
            unit="min",
            sign="not negative",
            advanced=True,
        ),
    ] = 20.0
    weighting: Annotated[
        str,
        Choice(
            Text("Weights of readings", "Pesos de las lecturas"),
            Text(
                "By their standard error, by their samples' scatter, or equal.",
                "Según su error estándar, según la dispersión de sus muestras, o iguales.",
            ),
            choices=("error", "scatter", "equal"),
            advanced=True,
        ),
    ] = "error"
    error_floor: Annotated[
        float | None,
        Number(
            Text("Error floor", "Error mínimo"),
            Text(
                "Of an occupation. By default 0.005 for a meter's file and 0.02 for a field book.",
                "De una ocupación. Por omisión 0.005 para una descarga y 0.02 para una libreta.",
            ),
            unit="mGal",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    variances: Annotated[
        str,
        Choice(
            Text("Variances", "Varianzas"),
            Text(
                "Estimate one per meter, one for everything, or keep the prior ones.",
                "Estimar una por gravímetro, una para todo, o conservar las previas.",
            ),
            choices=("meter", "common", "prior"),
            advanced=True,
        ),
    ] = "meter"
    rejection: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Rejection limits", "Límites de rechazo"),
            Text("Of each cycle, in standard errors.", "De cada ciclo, en errores estándar."),
            advanced=True,
        ),
    ] = (10.0, 5.0, 3.0)
    keep_all: Annotated[
        bool,
        Flag(
            Text("Reject nothing", "No rechazar nada"),
            Text(
                "Keep every observation, and only report the jumps that are found.",
                "Conservar todas las observaciones, y solo informar los saltos que se detecten.",
            ),
        ),
    ] = False
