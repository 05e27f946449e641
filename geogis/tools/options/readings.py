"""The options of the tools that read and adjust gravimeter readings."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.survey.options import (
    ADJUSTMENT_MODEL,
    ADMITTANCE,
    DATUM,
    DRIFT_DEGREE,
    ELASTIC_FACTOR,
    OCCUPATION_GAP,
    REJECTION,
    SETTLING,
    VARIANCES,
    WEIGHTING,
    AdjustmentModel,
    Datum,
    TideSource,
    Variances,
    Weighting,
    YesNo,
)
from geogis.tables.options import DateOrder
from geogis.tools.framework.declare import (
    Choice,
    Column,
    File,
    Flag,
    Integer,
    Layer,
    Number,
    Numbers,
    String,
    Strings,
)
from geogis.tools.options.files import InputCrs, TableOptions

if TYPE_CHECKING:
    import pandas as pd

    from geogis.tables.readings import Calibration


ReadingFiles = Annotated[
    tuple[Path, ...],
    File(
        Text("Readings", "Lecturas"),
        Text(
            "Scintrex CG-3, CG-5 or CG-6 dumps, ZLS Burris or Geosoft RAW files, or field books "
            "(CSV, xlsx, GeoPackage) with station, date, time and reading.",
            "Descargas de Scintrex CG-3, CG-5 o CG-6, archivos de ZLS Burris o Geosoft RAW, o "
            "libretas (CSV, xlsx, GeoPackage) con estación, fecha, hora y lectura.",
        ),
        many=True,
    ),
]
UtcOffset = Annotated[
    float | None,
    Number(
        Text("UTC offset", "Huso horario"),
        Text(
            "Of times that state no zone: -3 for Argentina, 0 for UTC.",
            "De las horas que no indican huso: -3 para Argentina, 0 para UTC.",
        ),
        unit="h",
    ),
]
DateOrderChoice = Annotated[
    DateOrder | None,
    Choice(
        Text("Order of dates", "Orden de las fechas"),
        Text(
            "Day first or month first, where the dates leave it in doubt.",
            "Primero el día o el mes, si las fechas lo dejan en duda.",
        ),
    ),
]
Date = Annotated[
    str | None,
    String(
        Text("Date", "Fecha"),
        Text("Of times that have none: 2024-03-10.", "De las horas que no la tienen: 2024-03-10."),
        advanced=True,
    ),
]
ElasticFactor = Annotated[
    float,
    Number(
        Text("Elastic factor", "Factor elástico"),
        Text(
            "The real Earth's tide over a rigid one's.",
            "La marea de la Tierra real sobre la de una rígida.",
        ),
        advanced=True,
    ),
]
Loading = Annotated[
    Path | None,
    File(
        Text("Ocean loading", "Carga oceánica"),
        Text(
            "A BLQ file of gravity coefficients, by station.",
            "Un archivo BLQ con los coeficientes de gravedad de cada estación.",
        ),
        advanced=True,
    ),
]
Tide = Annotated[
    TideSource | None,
    Choice(
        Text("Tide", "Marea"),
        Text(
            "From the ephemeris (the default), Longman's formulas, the meter's own, or none.",
            "De las efemérides (por omisión), de Longman, la del gravímetro, o ninguna.",
        ),
    ),
]
DriftDegree = Annotated[
    int,
    Integer(
        Text("Drift degree", "Grado de la deriva"),
        Text(
            "Of each loop's polynomial; 0 for no drift.",
            "Del polinomio de cada circuito; 0 para no estimar deriva.",
        ),
        sign="not negative",
    ),
]
KeepAll = Annotated[
    bool,
    Flag(
        Text("Reject nothing", "No rechazar nada"),
        Text(
            "Keep every observation, and only report the jumps that are found.",
            "Conservar todas las observaciones, y solo informar los saltos que se detecten.",
        ),
    ),
]
Pole = Annotated[
    tuple[float, ...],
    Numbers(
        Text("Pole coordinates", "Coordenadas del polo"),
        Text(
            "The IERS's x and y of the day, to add the pole tide: 0.124,0.237.",
            "Las x e y del día según el IERS, para agregar la marea del polo: 0.124,0.237.",
        ),
        unit="″",
        advanced=True,
    ),
]
LoopGap = Annotated[
    float | None,
    Number(
        Text("Pause that ends a loop", "Pausa que cierra un circuito"),
        Text(
            "For readings that name no loop. By default a night, unless the meter is on its way.",
            "Para lecturas que no indican circuito. Por omisión una noche, salvo que el "
            "gravímetro esté en viaje.",
        ),
        unit="h",
        sign="positive",
        advanced=True,
    ),
]


def _book_column(label: Text) -> String:
    help = Text(
        "Its name in the field books, if it is not a usual one.",
        "Su nombre en las libretas, si no es uno habitual.",
    )
    return String(label, help, advanced=True)


def by_meter(pairs: tuple[str, ...], option: str, example: str) -> dict[str, float]:
    """``METER=NUMBER`` options as a dictionary. A bare number is under the empty name."""
    try:
        return {pair.rpartition("=")[0].strip(): float(pair.rpartition("=")[2]) for pair in pairs}
    except ValueError:
        raise InputError(
            tr(
                f"Write {option} as the meter, = and a number: {option} {example}.",
                f"Escriba {option} como el gravímetro, = y un número: {option} {example}.",
            )
        ) from None


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    table: Annotated[
        tuple[Path, ...],
        File(
            Text("Dial tables", "Tablas de conversión"),
            Text(
                "Of LaCoste & Romberg meters. Without one, a book's readings are taken as mGal.",
                "De gravímetros LaCoste & Romberg. Sin ella, las lecturas se toman como mGal.",
            ),
            many=True,
        ),
    ] = ()
    utc_offset: UtcOffset = None
    date_order: DateOrderChoice = None
    date: Date = None
    clock: Annotated[
        tuple[str, ...],
        Strings(
            Text("A meter's clock", "Reloj de un gravímetro"),
            Text(
                "METER=HOURS: its offset from UTC, whatever its file says.",
                "GRAVÍMETRO=HORAS: su huso, diga lo que diga su archivo.",
            ),
            advanced=True,
        ),
    ] = ()
    meter: Annotated[
        str | None,
        String(
            Text("Meter", "Gravímetro"),
            Text(
                "The name of the meter of files that name none.",
                "El nombre del gravímetro de los archivos que no lo indican.",
            ),
            advanced=True,
        ),
    ] = None
    rebuild_table: Annotated[
        bool,
        Flag(
            Text("Rebuild dial tables", "Recalcular las tablas"),
            Text(
                "Sum their factors instead of using their rounded mGal column.",
                "Sumar sus factores en vez de usar su columna redondeada de mGal.",
            ),
            advanced=True,
        ),
    ] = False
    line_names: Annotated[
        bool,
        Flag(
            Text("Name points by line", "Nombrar los puntos por línea"),
            Text(
                "Call a point LINE/STATION, where numbers repeat from line to line.",
                "Llamar LÍNEA/ESTACIÓN a cada punto, si los números se repiten.",
            ),
            advanced=True,
        ),
    ] = False
    tide_included: Annotated[
        YesNo | None,
        Choice(
            Text("Tide in the values", "Marea en los valores"),
            Text(
                "For a dump or a book that does not say.",
                "Para una descarga o libreta que no lo indica.",
            ),
            advanced=True,
        ),
    ] = None
    station: Annotated[str | None, _book_column(Text("Station column", "Columna de estación"))] = (
        None
    )
    reading: Annotated[str | None, _book_column(Text("Reading column", "Columna de lectura"))] = (
        None
    )
    time: Annotated[str | None, _book_column(Text("Time column", "Columna de hora"))] = None
    date_column: Annotated[str | None, _book_column(Text("Date column", "Columna de fecha"))] = None
    text: TableOptions

    def read(
        self, files: tuple[Path, ...], places: "StationOptions", *, any_zone: bool = False
    ) -> "pd.DataFrame":
        clocks = by_meter(self.clock, "--clock", "G106=-3")
        included = None if self.tide_included is None else self.tide_included == "yes"
        return geogis.read_readings(
            files,
            crs=places.crs,
            operation=places.operation,
            any_zone=any_zone,
            clock=clocks,
            tide_included=included,
            table=self.table,
            utc_offset=self.utc_offset,
            date_order=self.date_order,
            date=self.date,
            meter=self.meter,
            rebuild_table=self.rebuild_table,
            line_names=self.line_names,
            station=self.station,
            reading=self.reading,
            time=self.time,
            date_column=self.date_column,
            layer=self.text.layer,
            encoding=self.text.encoding,
            decimal=self.text.decimal,
        )


@dataclass(frozen=True, kw_only=True)
class StationOptions:
    stations: Annotated[
        Path | None,
        Layer(
            Text("Stations", "Estaciones"),
            Text(
                "Their positions and heights, and any gradient, parent, description and photo.",
                "Sus posiciones y cotas y, si los hay, gradiente, padre, descripción y foto.",
            ),
            geometry="table",
        ),
    ] = None
    crs: InputCrs = None
    x: Annotated[
        str | None,
        Column(
            Text("Easting or longitude", "Este o longitud"),
            Text("That column of the stations.", "Esa columna de las estaciones."),
            of="stations",
            advanced=True,
        ),
    ] = None
    y: Annotated[
        str | None,
        Column(
            Text("Northing or latitude", "Norte o latitud"),
            Text("That column of the stations.", "Esa columna de las estaciones."),
            of="stations",
            advanced=True,
        ),
    ] = None

    operation: Annotated[
        str | None,
        String(
            Text("Operation to WGS 84", "Operación hacia WGS 84"),
            Text(
                "From the datum of the coordinates: a code, a parameters.json or none. By default "
                "the most accurate one.",
                "Desde el datum de las coordenadas: un código, un parameters.json o none. Por "
                "omisión, la más exacta.",
            ),
            advanced=True,
        ),
    ] = None

    def read(self, source: SourceOptions) -> "pd.DataFrame | None":
        from geogis.io.station_lists import read_station_list

        if self.stations is None:
            reason = Text("there is no list of --stations", "falta la lista de --stations")
            needs(False, reason, x=self.x, y=self.y, operation=self.operation, crs=self.crs)
            return None
        return read_station_list(
            self.stations,
            self.crs,
            x=self.x,
            y=self.y,
            line_names=source.line_names,
            encoding=source.text.encoding,
            decimal=source.text.decimal,
        )


@dataclass(frozen=True, kw_only=True)
class CorrectionOptions:
    tide: Tide = None
    tide_factor: ElasticFactor = ELASTIC_FACTOR
    loading: Loading = None
    tide_series: Annotated[
        Path | None,
        File(
            Text("Tide series", "Serie de marea"),
            Text(
                "A TSoft file, or a table of time and tide, to use instead of the computed tide.",
                "Un archivo de TSoft, o una tabla de hora y marea, en vez de la marea calculada.",
            ),
            advanced=True,
        ),
    ] = None
    tide_channel: Annotated[
        int | None,
        Integer(
            Text("Channel of the series", "Canal de la serie"),
            Text("Of a TSoft file, counted from 1.", "De un archivo de TSoft, contado desde 1."),
            sign="positive",
            advanced=True,
        ),
    ] = None
    pole: Pole = ()
    gradients: Annotated[
        Path | None,
        Layer(
            Text("Measured gradients", "Gradientes medidos"),
            Text(
                "The gradients.csv of 'vertical-gradient', or a table of station and gradient.",
                "El gradients.csv de 'vertical-gradient', o una tabla de estación y gradiente.",
            ),
            geometry="table",
            advanced=True,
        ),
    ] = None
    gradient: Annotated[
        float | None,
        Number(
            Text("Vertical gradient", "Gradiente vertical"),
            Text(
                "For the instrument's height. By default each station's own, else 0.3086.",
                "Para la altura del instrumento. Por omisión el de cada estación, o 0.3086.",
            ),
            unit="mGal/m",
            advanced=True,
        ),
    ] = None
    admittance: Annotated[
        float,
        Number(
            Text("Barometric admittance", "Admitancia barométrica"),
            Text("For readings that have a pressure.", "Para las lecturas que tienen presión."),
            unit="µGal/hPa",
            sign="not negative",
            advanced=True,
        ),
    ] = ADMITTANCE

    def read_gradients(self) -> "pd.DataFrame | None":
        return geogis.read_table(self.gradients) if self.gradients else None

    def apply(
        self,
        readings: "pd.DataFrame",
        source: SourceOptions,
        places: StationOptions,
        stations: "pd.DataFrame | None",
        fixed: "pd.DataFrame | None" = None,
    ) -> "pd.DataFrame":
        from geogis.survey.corrections import with_gradients
        from geogis.survey.stations import survey_facts
        from geogis.tables.columns import names_of

        reason = Text("there is no --tide-series", "falta --tide-series")
        needs(self.tide_series, reason, tide_channel=self.tide_channel)
        series, gradients = None, self.read_gradients()
        if self.tide_series:
            series = geogis.read_tide_series(
                self.tide_series,
                tide_channel=self.tide_channel,
                utc_offset=source.utc_offset,
                date_order=source.date_order,
            )
        facts = survey_facts(readings, stations, fixed, gradients, places.operation)
        table = geogis.correct_readings(
            readings,
            facts.reset_index(),
            loading=geogis.read_loading(self.loading) if self.loading else None,
            tide=self.tide,
            tide_factor=self.tide_factor,
            tide_series=series,
            pole=self.pole,
            gradient=self.gradient,
            admittance=self.admittance,
        )
        return table if gradients is None else with_gradients(table, facts, names_of(gradients))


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
    drift: DriftDegree = DRIFT_DEGREE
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
        AdjustmentModel,
        Choice(
            Text("Model", "Modelo"),
            Text(
                "One equation per occupation, or per difference of two, taken as uncorrelated.",
                "Una ecuación por ocupación, o por diferencia entre dos, sin correlación.",
            ),
            advanced=True,
        ),
    ] = ADJUSTMENT_MODEL
    datum: Annotated[
        Datum,
        Choice(
            Text("Datum", "Datum"),
            Text(
                "Fixed values are weighted by their errors, held exactly, or only set the level.",
                "Los valores fijos se ponderan por su error, son exactos, o solo dan el nivel.",
            ),
        ),
    ] = DATUM
    occupation_gap: Annotated[
        float,
        Number(
            Text("Pause that ends an occupation", "Pausa que cierra una ocupación"),
            Text("0 keeps every reading apart.", "Con 0, cada lectura va por separado."),
            unit="min",
            sign="not negative",
            advanced=True,
        ),
    ] = OCCUPATION_GAP
    weighting: Annotated[
        Weighting,
        Choice(
            Text("Weights of readings", "Pesos de las lecturas"),
            Text(
                "By their standard error, by their samples' scatter, or equal.",
                "Según su error estándar, según la dispersión de sus muestras, o iguales.",
            ),
            advanced=True,
        ),
    ] = WEIGHTING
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
        Variances,
        Choice(
            Text("Variances", "Varianzas"),
            Text(
                "Estimate one per meter, one for everything, or keep the prior ones.",
                "Estimar una por gravímetro, una para todo, o conservar las previas.",
            ),
            advanced=True,
        ),
    ] = VARIANCES
    rejection: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Rejection limits", "Límites de rechazo"),
            Text("Of each cycle, in standard errors.", "De cada ciclo, en errores estándar."),
            advanced=True,
        ),
    ] = REJECTION
    keep_all: KeepAll = False


@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    max_tilt: Annotated[
        float | None,
        Number(
            Text("Largest tilt", "Inclinación máxima"),
            Text(
                "Of a reading. By default 30, but never taking a whole occupation.",
                "De una lectura. Por omisión 30, sin excluir nunca una ocupación entera.",
            ),
            unit="″",
            sign="positive",
            advanced=True,
        ),
    ] = None
    max_scatter: Annotated[
        float | None,
        Number(
            Text("Largest scatter", "Dispersión máxima"),
            Text(
                "Of a reading's samples. By default 0.1, or five times the meter's median if more.",
                "De las muestras de una lectura. Por omisión 0.1, o cinco veces la mediana del "
                "gravímetro si es mayor.",
            ),
            unit="mGal",
            sign="positive",
            advanced=True,
        ),
    ] = None
    settling: Annotated[
        float,
        Number(
            Text("Settling time", "Tiempo de estabilización"),
            Text(
                "Left out at the start of each occupation. Its last reading always stays.",
                "Se excluye al inicio de cada ocupación. Su última lectura siempre queda.",
            ),
            unit="min",
            sign="not negative",
            advanced=True,
        ),
    ] = SETTLING
    verdicts: Annotated[
        Path | None,
        Layer(
            Text("Verdicts", "Veredictos"),
            Text(
                "A copy of observations.csv whose column 'verdict' says keep or drop.",
                "Una copia de observations.csv cuya columna 'verdict' dice usar o descartar.",
            ),
            geometry="table",
            advanced=True,
        ),
    ] = None

    def read_verdicts(self) -> "pd.DataFrame | None":
        return geogis.read_table(self.verdicts, text_columns=["meter"]) if self.verdicts else None
