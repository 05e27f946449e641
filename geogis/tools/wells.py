"""Well logs: porosity and pore pressure."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS, check_suffix
from geogis.other_methods.wells.options import (
    BRINE,
    FLUID,
    FLUID_SLOWNESS,
    MATRIX,
    MATRIX_SLOWNESS,
    METHOD,
    SHALE_CUTOFF,
    SHALE_DENSITY,
    LogUnit,
    PressureMethod,
    Quantity,
)
from geogis.tools.framework.declare import (
    Choice,
    File,
    Layer,
    Number,
    Numbers,
    Output,
    String,
    tool,
    unused,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    DatasetOptions,
    PointOptions,
    RasterOptions,
    folder_of,
    is_raster,
)

if TYPE_CHECKING:
    import pandas as pd

_LOG_SUFFIXES = (".las", *LAYER_SUFFIXES)
_RASTER_SUFFIXES = tuple(dict.fromkeys(end for ends in RASTER_FORMATS.values() for end in ends))
_FRACTIONS = ("porosity", "porosity_sd", "shale_volume", "effective_porosity")

_Value = Annotated[
    str | None,
    String(
        Text("Curve", "Curva"),
        Text(
            "The column to start from, if its name is not a usual one.",
            "La columna de partida, si su nombre no es uno habitual.",
        ),
        advanced=True,
    ),
]
_Unit = Annotated[
    LogUnit | None,
    Choice(
        Text("Unit", "Unidad"),
        Text(
            "Of those values, if the file does not state it.",
            "De esos valores, si el archivo no la indica.",
        ),
        advanced=True,
    ),
]
_Gardner = Annotated[
    str | None,
    String(
        Text("Gardner's law", "Ley de Gardner"),
        Text(
            "A,B of density = A·V^B, for kg/m³ and m/s; or fit, to fit them to the log. By "
            "default 310,0.25.",
            "A,B de densidad = A·V^B, para kg/m³ y m/s; o fit, para ajustarlos al perfil. "
            "Por omisión, 310,0.25.",
        ),
    ),
]
_GammaRay = Annotated[
    str | None,
    String(
        Text("Gamma rays", "Rayos gamma"),
        Text(
            "Their column, if its name is not a usual one.",
            "Su columna, si su nombre no es uno habitual.",
        ),
        advanced=True,
    ),
]
_GammaLimits = Annotated[
    tuple[float, ...],
    Numbers(
        Text("Gamma rays of clean rock and shale", "Rayos gamma de roca limpia y lutita"),
        Text(
            "CLEAN,SHALE. By default the 5th and 95th percentiles of the log.",
            "LIMPIA,LUTITA. Por omisión, los percentiles 5 y 95 del perfil.",
        ),
    ),
]


def _read_log(path: Path, options: PointOptions, located: bool) -> "pd.DataFrame":
    """With its points, if they are wanted and the table has a CRS."""
    from geogis.io.provenance import read_side_file

    log = geogis.read_log(
        path, layer=options.layer, encoding=options.encoding, decimal=options.decimal
    )
    if located and (options.crs or read_side_file(path).get("crs")):
        return options.points(log)
    reason = Text("no positions are read", "no se leen posiciones")
    unused(options, PointOptions, reason, but="layer encoding decimal")
    return log


@tool(
    "porosity",
    "other",
    Text("Porosity", "Porosidad"),
    Text(
        "Porosity from a well log or a raster of density, velocity or impedance, with the "
        "shale term and a check against core.",
        "Porosidad a partir de un perfil de pozo o de un ráster de densidad, velocidad o "
        "impedancia, con el término de lutita y un control con testigos.",
    ),
    example="wells/W1.las --gamma-limits 25,125 --core wells/core.csv --out porosity.las",
)
def porosity(
    job: Job,
    data: Annotated[
        Path,
        File(
            Text("Log or raster", "Perfil o ráster"),
            Text("A LAS file, a table or a raster.", "Un archivo LAS, una tabla o un ráster."),
        ),
    ],
    *,
    out: Annotated[
        Path,
        Output(
            Text("Output", "Salida"),
            Text(
                "For a log, a LAS file or a table. For a raster, a raster.",
                "Para un perfil, un archivo LAS o una tabla. Para un ráster, un ráster.",
            ),
            what="file",
            suffixes=(*_LOG_SUFFIXES, *_RASTER_SUFFIXES),
        ),
    ],
    from_: Annotated[
        Quantity | None,
        Choice(
            Text("From", "A partir de"),
            Text(
                "By default the first of these that the data have. Velocity goes through "
                "Gardner's law, and sonic through Wyllie's.",
                "Por omisión, la primera que tengan los datos. La velocidad usa la ley de "
                "Gardner, y el sónico la de Wyllie.",
            ),
        ),
    ] = None,
    matrix: Annotated[
        float,
        Number(
            Text("Matrix density", "Densidad de la matriz"),
            Text(
                "2650 for sandstone, 2710 for limestone.", "2650 para arenisca, 2710 para caliza."
            ),
            unit="kg/m³",
            sign="positive",
        ),
    ] = MATRIX,
    fluid: Annotated[
        float,
        Number(
            Text("Fluid density", "Densidad del fluido"),
            Text("Of what fills the pores.", "De lo que llena los poros."),
            unit="kg/m³",
            sign="positive",
        ),
    ] = FLUID,
    gardner: _Gardner = None,
    gamma_limits: _GammaLimits = (),
    core: Annotated[
        Path | None,
        Layer(
            Text("Core", "Testigos"),
            Text(
                "Plugs to compare with: depth and porosity.",
                "Muestras para comparar: profundidad y porosidad.",
            ),
            geometry="table",
        ),
    ] = None,
    report: Annotated[
        Path | None,
        Output(
            Text("Report", "Informe"),
            Text("A page with the plots.", "Una página con los gráficos."),
            what="file",
            suffixes=(".html",),
        ),
    ] = None,
    shale_density: Annotated[
        float,
        Number(
            Text("Shale density", "Densidad de la lutita"),
            Text("For the effective porosity.", "Para la porosidad efectiva."),
            unit="kg/m³",
            sign="positive",
            advanced=True,
        ),
    ] = SHALE_DENSITY,
    matrix_slowness: Annotated[
        float,
        Number(
            Text("Matrix slowness", "Tiempo de tránsito de la matriz"),
            Text(
                "For Wyllie's formula: 55.5 for sandstone, 47.5 for limestone.",
                "Para la fórmula de Wyllie: 55.5 para arenisca, 47.5 para caliza.",
            ),
            unit="µs/ft",
            sign="positive",
            advanced=True,
        ),
    ] = MATRIX_SLOWNESS,
    fluid_slowness: Annotated[
        float,
        Number(
            Text("Fluid slowness", "Tiempo de tránsito del fluido"),
            Text("For Wyllie's formula.", "Para la fórmula de Wyllie."),
            unit="µs/ft",
            sign="positive",
            advanced=True,
        ),
    ] = FLUID_SLOWNESS,
    value: _Value = None,
    unit: _Unit = None,
    gamma_ray: _GammaRay = None,
    reading: DatasetOptions,
) -> None:
    from geogis.spatial.grid import Grid

    suffix = out.suffix.lower()
    if data.suffix.lower() != ".las" and is_raster(data, None if suffix == ".las" else out):
        check_suffix(out, _RASTER_SUFFIXES)
        source: Grid | pd.DataFrame = reading.grid(data)
    else:
        check_suffix(out, _LOG_SUFFIXES)
        unused(reading, RasterOptions, Text("the data are a log", "son datos de pozo"), but="crs")
        source = _read_log(data, reading, located=suffix != ".las")
    result = geogis.estimate_porosity(
        source,
        from_,
        value=value,
        unit=unit,
        matrix=matrix,
        fluid=fluid,
        gardner=gardner,
        matrix_slowness=matrix_slowness,
        fluid_slowness=fluid_slowness,
        gamma_ray=gamma_ray,
        gamma_limits=gamma_limits,
        shale_density=shale_density,
        core=replace(reading, layer=None).table(core) if core else None,
    )
    if result.gardner:
        job.choose(gardner=result.gardner)
    if result.core is not None:
        job.choose(bias=result.bias, rms=result.rms)
    found, title = result.porosity, tr("Porosity", "Porosidad")
    if isinstance(found, Grid):
        job.raster(found, out, title)
    elif suffix == ".las":
        _write_las(job, found, out)
    else:
        job.layer(found, out, title)
    if report:
        from geogis.reports.other_methods.wells import porosity_blocks

        job.report(report, title, porosity_blocks(result), data.name)


def _write_las(job: Job, log: "pd.DataFrame", out: Path) -> None:
    from geogis.io.other_methods.las import save_las
    from geogis.other_methods.wells.curves import depth_column

    index = depth_column(log)
    units = {index: "M"} | dict.fromkeys(_FRACTIONS, "V/V")
    save_las(
        log.assign(flag=log["flag"].ne("").astype(int)), job.file(out), index, units, job.metadata
    )


@tool(
    "pore-pressure",
    "other",
    Text("Pore pressure", "Presión poral"),
    Text(
        "Overburden and pore pressure from sonic logs or interval velocities, by Eaton's or "
        "Fillippone's method. A screening estimate, not a drilling design.",
        "Sobrecarga y presión poral a partir de perfiles sónicos o velocidades interválicas, "
        "por el método de Eaton o de Fillippone. Es una estimación preliminar, no un diseño de "
        "perforación.",
    ),
    example="wells/W1.las --normal 400,1800 --rig-height 25 --water-depth 60 --top-density 1900 "
    "--gamma-limits 25,125 --pressures wells/W1_pressures.csv --out pressure",
)
def pore_pressure(
    job: Job,
    logs: Annotated[
        tuple[Path, ...],
        File(
            Text("Logs", "Perfiles"),
            Text(
                "LAS files or tables with depth, and velocity or sonic. One with no station "
                "column is one well, named after the file.",
                "Archivos LAS o tablas con profundidad, y velocidad o sónico. Uno sin columna "
                "de estación es un pozo, con el nombre del archivo.",
            ),
            many=True,
        ),
    ],
    *,
    out: Annotated[
        Path,
        folder_of(
            "report.html", "pressure.csv", "trends.csv", "tests.csv", "wells.csv", "wells.gpkg"
        ),
    ],
    method: Annotated[
        PressureMethod,
        Choice(
            Text("Method", "Método"),
            Text(
                "Eaton's needs a normal interval, and Fillippone's its two velocities or "
                "measured pressures.",
                "El de Eaton necesita un intervalo normal, y el de Fillippone sus dos "
                "velocidades o presiones medidas.",
            ),
        ),
    ] = METHOD,
    normal: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Normal interval", "Intervalo normal"),
            Text(
                "TOP,BASE: vertical depths between which the pressure is hydrostatic.",
                "TECHO,BASE: profundidades verticales entre las que la presión es hidrostática.",
            ),
            unit="m",
        ),
    ] = (),
    rig_height: Annotated[
        float | None,
        Number(
            Text("Rig height", "Altura de la mesa"),
            Text(
                "Of the zero of the depths above the sea, or on land above the ground.",
                "Del cero de las profundidades sobre el mar o, en tierra, sobre el terreno.",
            ),
            unit="m",
            sign="not negative",
        ),
    ] = None,
    water_depth: Annotated[
        float | None,
        Number(
            Text("Water depth", "Tirante de agua"),
            Text("Offshore.", "Costa afuera."),
            unit="m",
            sign="not negative",
        ),
    ] = None,
    pressures: Annotated[
        Path | None,
        Layer(
            Text("Measured pressures", "Presiones medidas"),
            Text(
                "Tests to calibrate with: depth, pressure and, for several wells, station.",
                "Ensayos para calibrar: profundidad, presión y, si hay varios pozos, estación.",
            ),
            geometry="table",
        ),
    ] = None,
    stations: Annotated[
        Path | None,
        Layer(
            Text("Positions", "Posiciones"),
            Text(
                "A point for each well, with station, and perhaps rig_height, water_depth, "
                "normal_top and normal_base.",
                "Un punto por pozo, con station y, si se quiere, rig_height, water_depth, "
                "normal_top y normal_base.",
            ),
        ),
    ] = None,
    at: Annotated[
        float | None,
        Number(
            Text("Depth to map", "Profundidad a mapear"),
            Text(
                "The vertical depth at which the values of each well are written.",
                "La profundidad vertical a la que se escriben los valores de cada pozo.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    exponent: Annotated[
        float | None,
        Number(
            Text("Eaton's exponent", "Exponente de Eaton"),
            Text(
                "By default it is fitted to the measured pressures, and without them it is 3.",
                "Por omisión se ajusta a las presiones medidas, y sin ellas es 3.",
            ),
            sign="positive",
            advanced=True,
        ),
    ] = None,
    trend: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Normal trend", "Tendencia normal"),
            Text(
                "C0,C1 of ln V = C0 + C1·z, for m/s and metres, in place of the normal interval.",
                "C0,C1 de ln V = C0 + C1·z, para m/s y metros, en lugar del intervalo normal.",
            ),
            advanced=True,
        ),
    ] = (),
    v_min: Annotated[
        float | None,
        Number(
            Text("Least velocity", "Velocidad mínima"),
            Text(
                "Fillippone's, of rock with no rigidity.",
                "La de Fillippone, de la roca sin rigidez.",
            ),
            unit="m/s",
            sign="positive",
            advanced=True,
        ),
    ] = None,
    v_max: Annotated[
        float | None,
        Number(
            Text("Greatest velocity", "Velocidad máxima"),
            Text(
                "Fillippone's, of rock with no porosity.",
                "La de Fillippone, de la roca sin porosidad.",
            ),
            unit="m/s",
            sign="positive",
            advanced=True,
        ),
    ] = None,
    fluid: Annotated[
        float,
        Number(
            Text("Pore water density", "Densidad del agua poral"),
            Text("For the hydrostatic pressure.", "Para la presión hidrostática."),
            unit="kg/m³",
            sign="positive",
            advanced=True,
        ),
    ] = BRINE,
    top_density: Annotated[
        float | None,
        Number(
            Text("Density above the log", "Densidad sobre el perfil"),
            Text(
                "Of the rock that was not logged. By default 2000.",
                "De la roca no perfilada. Por omisión, 2000.",
            ),
            unit="kg/m³",
            sign="positive",
            advanced=True,
        ),
    ] = None,
    shale_cutoff: Annotated[
        float,
        Number(
            Text("Shale cut-off", "Corte de lutita"),
            Text(
                "The least shale volume of a sample that counts as shale. With 0 all count.",
                "El menor volumen de lutita de una muestra que cuenta como tal. Con 0 cuentan "
                "todas.",
            ),
            sign="not negative",
            advanced=True,
        ),
    ] = SHALE_CUTOFF,
    gamma_limits: _GammaLimits = (),
    gardner: _Gardner = None,
    value: _Value = None,
    unit: _Unit = None,
    gamma_ray: _GammaRay = None,
    points: PointOptions,
) -> None:
    from geogis.mapping.merging import file_names
    from geogis.reports.other_methods.wells import pressure_blocks

    located, others = at is not None and not stations, replace(points, layer=None)
    names = file_names([path.stem for path in logs])
    # With --stations, the options of positions are theirs.
    own = PointOptions(layer=points.layer, encoding=points.encoding, decimal=points.decimal)
    result = geogis.pore_pressure(
        {
            name: _read_log(path, own if stations else points, located)
            for name, path in zip(names, logs, strict=True)
        },
        others.read(stations) if stations else None,
        method=method,
        normal=normal,
        trend=trend,
        exponent=exponent,
        v_min=v_min,
        v_max=v_max,
        water_depth=water_depth,
        rig_height=rig_height,
        pressures=others.table(pressures) if pressures else None,
        at=at,
        fluid=fluid,
        top_density=top_density,
        gardner=gardner,
        value=value,
        unit=unit,
        gamma_ray=gamma_ray,
        gamma_limits=gamma_limits,
        shale_cutoff=shale_cutoff,
    )
    title = tr("Pore pressure", "Presión poral")
    job.layer(result.log, out / "pressure.csv", title)
    job.layer(result.trends, out / "trends.csv", tr("Trends", "Tendencias"), visible=False)
    if result.tests is not None:
        job.layer(result.tests, out / "tests.csv", tr("Tests", "Ensayos"), visible=False)
    if (wells := result.wells) is not None and hasattr(wells, "crs"):
        job.layer(
            wells, out / "wells.gpkg", tr("Wells", "Pozos"), style="stations", field="overpressure"
        )
    elif wells is not None:
        job.layer(wells, out / "wells.csv", tr("Wells", "Pozos"))
    subtitle = ", ".join(path.name for path in logs[:6])
    job.report(out / "report.html", title, pressure_blocks(result), subtitle)
