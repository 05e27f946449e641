"""The power spectrum of a raster."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._declare import tool
from geogis.tools._inputs import RasterIn, RasterOptions, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Integer, Numbers
from geogis.tools.drawing import Title


@tool(
    "spectrum",
    "interpretation",
    Text("Power spectrum and depths", "Espectro de potencia y profundidades"),
    Text(
        "The radially averaged power spectrum, the depths of the sources from its slopes, and a "
        "picture of the 2D spectrum.",
        "El espectro de potencia promediado radialmente, las profundidades de las fuentes según "
        "sus pendientes y una imagen del espectro 2D.",
    ),
    example="curaco/bouguer.tif --segments 2 --out spectrum",
)
def spectrum(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[Path, folder_of("spectrum.csv", "depths.csv", "spectrum.png", "report.html")],
    segments: Annotated[
        int,
        Integer(
            Text("Straight pieces", "Tramos rectos"),
            Text(
                "How many to fit. They are cut where they fit best.",
                "Cuántos ajustar. Se cortan donde mejor ajustan.",
            ),
            sign="positive",
        ),
    ] = 3,
    breaks: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Breaks", "Quiebres"),
            Text(
                "Instead, the wavelengths between which to fit: 40000,8000,2000.",
                "En su lugar, las longitudes de onda entre las cuales ajustar: 40000,8000,2000.",
            ),
            unit="m",
        ),
    ] = (),
    title: Title = None,
    reading: RasterOptions,
) -> None:
    from geogis.reports.figures import picture
    from geogis.reports.page import Table

    found = geogis.power_spectrum(reading.read(raster), segments=segments, breaks=breaks)
    for line in found.segments.to_dict("records"):
        span = f"{line['longest']:.0f} – {line['shortest']:.0f} m"
        depth = f"{line['depth']:z.0f} ± {line['depth_sd']:.0f} m"
        note(tr(f"Wavelengths {span}: depth {depth}.", f"Ondas de {span}: profundidad {depth}."))
    job.layer(found.rings, out / "spectrum.csv", tr("Spectrum", "Espectro"), visible=False)
    job.layer(found.segments, out / "depths.csv", tr("Depths", "Profundidades"))
    caption = tr(
        "Depths are below the raster's level, and their errors are those of the lines alone. A "
        "flat last piece is noise.",
        "Las profundidades son bajo el nivel del ráster, y sus errores, solo los de las rectas. "
        "Un último tramo horizontal es ruido.",
    )
    drawn = picture(geogis.plot_spectrum(found, title or raster.stem), caption)
    job.file(out / "spectrum.png").write_bytes(drawn.data)
    headers = [
        tr("Piece", "Tramo"),
        tr("Longest wavelength (m)", "Mayor longitud de onda (m)"),
        tr("Shortest (m)", "Menor (m)"),
        tr("Depth (m)", "Profundidad (m)"),
        "± (m)",
    ]
    table = Table(found.segments.set_axis(headers, axis=1), dict.fromkeys(headers, 0))
    heading = title or tr("Power spectrum", "Espectro de potencia")
    job.report(out / "report.html", heading, [drawn, table], subtitle=raster.name)
