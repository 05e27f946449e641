"""Resistivity soundings: theoretical curves, and the layers under measured ones."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.other_methods.resistivity.options import ARRAY, ERROR, Array
from geogis.tools.framework.declare import (
    Choice,
    Flag,
    Integer,
    Layer,
    Number,
    Numbers,
    Output,
    Strings,
    tool,
    unused,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import PointOptions, folder_of

_TABLES, _FIGURES = (".csv", ".xlsx"), (".png", ".pdf", ".svg")


@tool(
    "sounding-curves",
    "other",
    Text("Resistivity sounding curves", "Curvas de sondeo eléctrico"),
    Text(
        "The Wenner or Schlumberger curve of flat layers, as a table or a logarithmic sheet. With "
        "no layers given, the two-layer master curves.",
        "La curva Wenner o Schlumberger de capas horizontales, como tabla o en papel logarítmico. "
        "Si no se indican capas, las curvas patrón de dos capas.",
    ),
    example="--resistivities 100,10,1000 --thicknesses 5,25 --out curve.csv",
)
def sounding_curves(
    job: Job,
    *,
    out: Annotated[
        Path,
        Output(
            Text("Output", "Salida"),
            Text(
                "A table (csv, xlsx) or a figure (png, pdf, svg).",
                "Una tabla (csv, xlsx) o una figura (png, pdf, svg).",
            ),
            what="file",
            suffixes=(*_TABLES, *_FIGURES),
        ),
    ],
    resistivities: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Resistivities", "Resistividades"),
            Text("Of the layers, from the top down.", "De las capas, de arriba hacia abajo."),
            unit="Ω·m",
        ),
    ] = (),
    thicknesses: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Thicknesses", "Espesores"),
            Text("Of all layers but the last.", "De todas las capas menos la última."),
            unit="m",
        ),
    ] = (),
    array: Annotated[
        Array,
        Choice(
            Text("Array", "Dispositivo"),
            Text("How the electrodes are laid out.", "La disposición de los electrodos."),
        ),
    ] = ARRAY,
    spacings: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Spacings", "Separaciones"),
            Text(
                "Wenner's a, or Schlumberger's AB/2. By default they span the whole curve.",
                "La a de Wenner, o el AB/2 de Schlumberger. Por omisión abarcan toda la curva.",
            ),
            unit="m",
        ),
    ] = (),
    mn2: Annotated[
        tuple[float, ...],
        Numbers(
            Text("MN/2", "MN/2"),
            Text(
                "For Schlumberger: one, or one for each spacing. By default a tenth of AB/2.",
                "Para Schlumberger: uno, o uno por separación. Por omisión, un décimo de AB/2.",
            ),
            unit="m",
        ),
    ] = (),
) -> None:
    curves = geogis.sounding_curves(
        resistivities, thicknesses, array=array, spacings=spacings, mn2=mn2
    )
    if out.suffix.lower() in _TABLES:
        job.layer(curves, out)
        return
    from geogis.reports.other_methods.resistivity import curve_sheet
    from geogis.reports.page import save_figure

    model = [
        f"{symbol} = {', '.join(f'{value:g}' for value in values)} {unit}"
        for symbol, values, unit in (("ρ", resistivities, "Ω·m"), ("h", thicknesses, "m"))
        if values
    ]
    save_figure(curve_sheet(curves, " · ".join([array.title(), *model])), job.file(out))


@tool(
    "soundings",
    "other",
    Text("Invert resistivity soundings", "Invertir sondeos eléctricos"),
    Text(
        "Flat layers under Wenner or Schlumberger soundings, with the range of the models that fit "
        "as well. With positions, the depth and height of each interface, ready for 'grid'.",
        "Capas horizontales bajo sondeos Wenner o Schlumberger, con el rango de los modelos "
        "equivalentes. Con posiciones, la profundidad y la cota de cada interfaz, para 'grid'.",
    ),
    example="resistivity/SEV1.csv --out sounding",
)
def soundings(
    job: Job,
    files: Annotated[
        tuple[Path, ...],
        Layer(
            Text("Soundings", "Sondeos"),
            Text(
                "Tables with a, or ab2 and mn2; and apparent_resistivity, or voltage and current. "
                "One with no station column is one sounding, named after the file.",
                "Tablas con a, o ab2 y mn2; y resistividad aparente, o tensión y corriente. Una "
                "sin columna de estación es un sondeo, con el nombre del archivo.",
            ),
            geometry="table",
            many=True,
        ),
    ],
    *,
    out: Annotated[
        Path,
        folder_of(
            "report.html", "layers.csv", "fit.csv", "soundings.csv", "soundings.gpkg", "section.png"
        ),
    ],
    stations: Annotated[
        Path | None,
        Layer(
            Text("Positions", "Posiciones"),
            Text(
                "A point for each sounding, with its station name and perhaps its height.",
                "Un punto por sondeo, con su nombre de estación y, si se conoce, su cota.",
            ),
        ),
    ] = None,
    layers: Annotated[
        int | None,
        Integer(
            Text("Number of layers", "Número de capas"),
            Text(
                "By default, the fewest that more do not improve on.",
                "Por omisión, el menor que no mejora al agregar capas.",
            ),
            sign="positive",
        ),
    ] = None,
    error: Annotated[
        float,
        Number(
            Text("Error", "Error"),
            Text(
                "Of the readings that have none in a column 'error'.",
                "De las lecturas que no lo tienen en una columna 'error'.",
            ),
            unit="%",
            sign="positive",
        ),
    ] = ERROR,
    fix: Annotated[
        tuple[str, ...],
        Strings(
            Text("Known values", "Valores conocidos"),
            Text(
                "As resistivity_2=60 or thickness_1=8; for one sounding, as SEV3:depth_2=45.",
                "Como resistivity_2=60 o thickness_1=8; para un sondeo, como SEV3:depth_2=45.",
            ),
        ),
    ] = (),
    join_segments: Annotated[
        bool,
        Flag(
            Text("Join segments", "Empalmar tramos"),
            Text(
                "Fit a factor to each MN, where the curve jumps.",
                "Ajustar un factor a cada MN, donde la curva salta.",
            ),
        ),
    ] = False,
    line: Annotated[
        Path | None,
        Layer(
            Text("Line of the section", "Línea de la sección"),
            Text(
                "A layer with one line, along which a section is drawn.",
                "Una capa con una línea, sobre la que se dibuja una sección.",
            ),
            geometry="line",
        ),
    ] = None,
    corridor: Annotated[
        float | None,
        Number(
            Text("Corridor", "Corredor"),
            Text(
                "How far from the line a sounding of the section may be.",
                "A qué distancia de la línea puede estar un sondeo de la sección.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None,
    points: PointOptions,
) -> None:
    from geogis.io.stations import shapes_of
    from geogis.mapping.merging import file_names
    from geogis.reports.other_methods.resistivity import section_figure, sounding_blocks
    from geogis.reports.page import save_figure

    if line and not stations:
        raise InputError(tr("--line needs --stations.", "--line necesita --stations."))
    needs(line, Text("there is no --line", "no hay --line"), corridor=corridor)
    if not stations:
        reason = Text("there are no --stations", "no hay --stations")
        unused(points, PointOptions, reason, but="layer encoding decimal")
    names = file_names([path.stem for path in files])
    sheets = {name: points.table(path) for name, path in zip(names, files, strict=True)}
    places = replace(points, layer=None).read(stations, planar=True) if stations else None
    track = None
    if line and places is not None:
        table = replace(points, layer=None).table(line)
        crs = getattr(table, "crs", None) or places.crs
        track = shapes_of(table, crs)
        track = geogis.read_stations(table, crs, planar=True) if track is None else track
    result = geogis.invert_soundings(
        sheets, places, layers=layers, error=error, fix=fix, join_segments=join_segments
    )
    title = tr("Resistivity soundings", "Sondeos eléctricos")
    job.layer(result.layers, out / "layers.csv", tr("Layers", "Capas"))
    job.layer(result.fit, out / "fit.csv", tr("Fit", "Ajuste"), visible=False)
    if places is None:
        job.layer(result.soundings, out / "soundings.csv", title, visible=False)
    else:
        field = "depth_1" if "depth_1" in result.soundings else "resistivity_1"
        job.layer(result.soundings, out / "soundings.gpkg", title, style="stations", field=field)
    section = None
    if track is not None:
        fitted = result.soundings.dropna(subset="rms")
        section = section_figure(result, geogis.station_profile(fitted, track, corridor=corridor))
        save_figure(section, job.file(out / "section.png"))
    subtitle = ", ".join(path.name for path in files[:6])
    job.report(out / "report.html", title, sounding_blocks(result, section), subtitle)
