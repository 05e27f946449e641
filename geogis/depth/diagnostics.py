"""Say what an inversion for depth chose, and where it cannot be trusted."""

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Floats, rms
from geogis.core.errors import InputError
from geogis.core.figures import to_scale, with_error
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.depth.tied_inversion import SLAB, Problem, Tied
from geogis.depth.wells import Wells
from geogis.mapping.filters.fft import FilledRaster
from geogis.spatial.earth import EARTH_RADIUS
from geogis.tables.rows import name_rows

_FLAT = 1_000_000.0  # m
_FEW_WELLS = 5
REGIONALS = {
    "none": Text("none", "ninguno"),
    "constant": Text("a constant", "una constante"),
    "linear": Text("a plane", "un plano"),
}


def question_size(surface: FilledRaster, shortest: float | None, has_wells: bool) -> None:
    side = max(surface.down.sum(), surface.across.max() * surface.values.shape[1])
    cell = min(surface.down.min(), surface.across.min())
    if shortest is not None and not cell <= shortest <= 2 * side:
        raise InputError(
            tr(
                f"--shortest must be from {to_scale(cell)} to {to_scale(2 * side)} m for this "
                f"raster, not {shortest:g}.",
                f"--shortest debe estar entre {to_scale(cell)} y {to_scale(2 * side)} m en este "
                f"ráster, no {shortest:g}.",
            )
        )
    if side > _FLAT:
        # A shell's relief of degree n gives 1 / (2n + 1) more gravity than a plane's, and the
        # broadest relief has a wavelength of about twice the side.
        share = 1 / (2 * np.pi * EARTH_RADIUS / side + 1)
        way_out = tr(
            "Tie it to --wells, or work in parts under 1000 km.",
            "Átelo con --wells, o trabaje en partes de menos de 1000 km.",
        )
        if has_wells:
            way_out = tr(
                "The wells correct that where they are.", "Los pozos lo corrigen donde los hay."
            )
        warn(
            tr(
                f"The area is {side / 1000:.0f} km across, and the model is a flat Earth. Its "
                f"broadest relief may be wrong by about {share:.0%}. {way_out}",
                f"El área mide {side / 1000:.0f} km, y el modelo es una Tierra plana. Su relieve "
                f"más amplio puede errar en cerca de un {share:.0%}. {way_out}",
            )
        )


def note_thinning(kept: int, count: int) -> None:
    note(
        tr(
            f"{kept} of the {count} depths, evenly spread, tie the model. The rest check it.",
            f"{kept} de las {count} profundidades, bien repartidas, atan el modelo. Las demás lo "
            "controlan.",
        )
    )


def report(problem: Problem, tied: Tied, misfit: Floats, reference: float | None) -> None:
    wave, size = to_scale(tied.wavelength), f"{rms(misfit):.3g}"
    note(
        tr(
            f"Wavelengths under {wave} m are smoothed away, and the misfit is {size} mGal rms. "
            "--shortest changes that.",
            f"Se suavizan las longitudes de onda menores que {wave} m, y el desajuste es de {size} "
            "mGal rms. --shortest lo cambia.",
        )
    )
    _report_contrast(problem, tied)
    if tied.kind != "none":
        mean = float(tied.regional[problem.known].mean())
        depth = to_scale((reference or 0) - mean / SLAB / tied.contrast)
        kind = REGIONALS[tied.kind]
        note(
            tr(
                f"The regional is {kind}, of {to_scale(mean)} mGal in the mean. That is the same "
                f"as a reference depth of {depth} m.",
                f"El regional es {kind}, de {to_scale(mean)} mGal en promedio. Equivale a una "
                f"profundidad de referencia de {depth} m.",
            )
        )
    _question_anomaly(problem, tied, misfit, reference)


def _report_contrast(problem: Problem, tied: Tied) -> None:
    found, given = with_error(tied.contrast, tied.contrast_sd), problem.contrast
    if not tied.settled:
        warn(
            tr(
                "The wells and the gravity did not settle on one model, so the contrast and the "
                "depths may be wrong by more than their errors. Smooth more with --shortest, or "
                "hold a --density-contrast with --contrast-sd 0.",
                "Los pozos y la gravedad no convergieron a un modelo, por lo que el contraste y "
                "las profundidades pueden errar más que sus errores. Suavice más con --shortest, o "
                "fije un --density-contrast con --contrast-sd 0.",
            )
        )
    if problem.pins.outcrop.all():
        note(
            tr(
                f"The errors allow for a contrast of {found} kg/m³. --contrast-sd changes that.",
                f"Los errores admiten un contraste de {found} kg/m³. --contrast-sd lo cambia.",
            )
        )
    elif given is not None and abs(tied.contrast - given) > 2 * (problem.contrast_sd or np.inf):
        warn(
            tr(
                f"The wells move the contrast from {given:g} to {found} kg/m³, which is far. Leave "
                "out --density-contrast to let them find it, or hold it with --contrast-sd 0.",
                f"Los pozos llevan el contraste de {given:g} a {found} kg/m³, que es mucho. Omita "
                "--density-contrast para que lo determinen, o fíjelo con --contrast-sd 0.",
            )
        )
    elif tied.contrast_sd:
        note(
            tr(
                f"With the wells, the contrast is {found} kg/m³.",
                f"Con los pozos, el contraste es de {found} kg/m³.",
            )
        )


def _question_anomaly(
    problem: Problem, tied: Tied, misfit: Floats, reference: float | None
) -> None:
    # Positive where the layer should thicken.
    wanted = np.sign(tied.contrast) * (problem.anomaly - tied.regional)
    limit = max(4 * problem.noise, 0.05 * np.abs(wanted[problem.known]).max())
    open_ground, unexplained = problem.known & ~problem.outcrop, np.sign(tied.contrast) * misfit
    wrong = open_ground & (tied.thickness <= problem.least) & (unexplained < -limit)
    if (share := wrong.sum() / open_ground.sum()) > 0.01:
        size = to_scale(float(-unexplained[wrong].min()))
        way_out = tr(
            "Check the sign of --density-contrast. Remove the regional first, or let --wells or "
            "--outcrop fix one.",
            "Revise el signo de --density-contrast. Reste antes el regional, o deje que --wells o "
            "--outcrop lo fijen.",
        )
        if reference is not None:
            way_out = tr(
                "Give a deeper --reference-depth, or a larger contrast.",
                "Indique una --reference-depth mayor, o un contraste mayor.",
            )
        warn(
            tr(
                f"On {share:.0%} of the map the anomaly has the wrong sign, by up to {size} mGal, "
                f"even with the interface at the ground. {way_out}",
                f"En el {share:.0%} del mapa la anomalía tiene el signo contrario, hasta en {size} "
                f"mGal, aun con la interfaz en el terreno. {way_out}",
            )
        )
    fading = problem.layer.fading
    beyond = tied.capped | (fading * wanted / SLAB / abs(tied.contrast) > 1)
    if (share := (beyond & open_ground).sum() / open_ground.sum()) > 0:
        warn(
            tr(
                f"On {max(share, 0.001):.1%} of the map the anomaly is more than this contrast can "
                "give at any depth, so the depths there are only a limit. Give a larger contrast "
                "or --fade-depth, or remove the anomalies of other bodies.",
                f"En el {max(share, 0.001):.1%} del mapa la anomalía supera lo que este contraste "
                "da a cualquier profundidad, así que allí las profundidades son solo un límite. "
                "Indique un contraste o una --fade-depth mayor, o reste las anomalías de otros "
                "cuerpos.",
            )
        )


def well_scores(wells: gpd.GeoDataFrame, which: np.ndarray) -> tuple[float, float]:
    """The rms miss of a well that is left out: with gravity, and from the other wells alone."""
    both = which & wells["miss_wells_alone"].notna().to_numpy()
    rows = both if both.any() else which
    with_gravity, alone = (
        wells[name].to_numpy(float)[rows] for name in ("miss_left_out", "miss_wells_alone")
    )
    return rms(with_gravity), rms(alone)


def report_wells(wells: gpd.GeoDataFrame, found: Wells, surprising: np.ndarray) -> None:
    exact = found.used & ~found.short
    with_gravity, alone = well_scores(wells, exact)
    if np.isfinite(alone):
        sizes = to_scale(with_gravity), to_scale(alone)
        text = tr(
            f"A well that is left out is missed by {sizes[0]} m rms, and by {sizes[1]} m from the "
            "other wells alone.",
            f"Un pozo que se aparta se predice con un error de {sizes[0]} m rms, y de {sizes[1]} m "
            "solo con los demás pozos.",
        )
        if with_gravity > 0.85 * alone and exact.sum() >= _FEW_WELLS:
            warn(
                text
                + tr(
                    " So near the wells, gravity adds little or nothing to them.",
                    " Así que, cerca de los pozos, la gravedad les agrega poco o nada.",
                )
            )
        else:
            note(text)
    miss = wells["miss_left_out"].to_numpy(float)
    if (odd := np.isin(np.arange(len(wells)), surprising)).any():
        rows = name_rows(wells, odd, [f"{size:.0f}" for size in miss])
        warn(
            tr(
                f"The gravity and the other wells miss these by so many metres: {rows}. Check "
                "their depths and positions; the verdict drop leaves one out.",
                f"La gravedad y los demás pozos erran estos en tantos metros: {rows}. Revise sus "
                "profundidades y posiciones; el veredicto descartar excluye uno.",
            )
        )
