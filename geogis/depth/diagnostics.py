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
_USUAL_CONTRASTS, _A_DENSITY = (-1100.0, -150.0), 2000.0  # kg/m³
_UNEXPLAINED = 0.2  # of the anomaly's standard deviation
_THIN = 0.05  # of the thickest fill
_PAST_THE_WELLS = 1.5  # times the thickest fill that was drilled
_UNCOUNTED = 0.1  # of the volume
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
    _question_contrast(problem.contrast, tied.contrast)
    if not _question_anomaly(problem, tied, misfit, reference):
        _question_misfit(problem, tied, misfit)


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


def _question_contrast(given: float | None, found: float) -> None:
    if given is None and not _USUAL_CONTRASTS[0] < found < _USUAL_CONTRASTS[1]:
        warn(
            tr(
                f"The wells give a contrast of {found:.0f} kg/m³, which is unusual for sediments "
                "or the Moho. Check that they are depths in metres, and not feet or heights. If "
                "the contrast is right, give it as --density-contrast.",
                f"Los pozos dan un contraste de {found:.0f} kg/m³, que es raro en sedimentos o en "
                "el Moho. Revise que sean profundidades en metros, y no pies ni cotas. Si el "
                "contraste es correcto, indíquelo con --density-contrast.",
            )
        )
    elif given is not None and abs(given) >= _A_DENSITY:
        warn(
            tr(
                f"A contrast of {given:g} kg/m³ is as large as a rock's whole density. "
                "--density-contrast is the upper layer's density less the lower's, such as -400.",
                f"Un contraste de {given:g} kg/m³ es tan grande como la densidad de una roca. "
                "--density-contrast es la densidad de la capa superior menos la de la inferior, "
                "como -400.",
            )
        )


def _question_misfit(problem: Problem, tied: Tied, misfit: Floats) -> None:
    size, whole = rms(misfit[problem.known]), (problem.anomaly - tied.regional)[problem.known].std()
    if size <= max(_UNEXPLAINED * whole, 3 * problem.noise, 3 * problem.map_error):
        return
    sizes = to_scale(size), to_scale(float(whole))
    causes = tr("other bodies or a curved regional", "otros cuerpos o un regional curvo")
    if not problem.pins.outcrop.all():
        causes = tr("wells that are not in metres, ", "pozos que no estén en metros, ") + causes
    warn(
        tr(
            f"The model does not explain the anomaly: it leaves {sizes[0]} mGal rms, and the "
            f"anomaly varies by {sizes[1]}. Look at the map of the misfit, for {causes}.",
            f"El modelo no explica la anomalía: deja {sizes[0]} mGal rms, y la anomalía varía en "
            f"{sizes[1]}. Mire el mapa del desajuste, por si hay {causes}.",
        )
    )


def question_fill(problem: Problem, tied: Tied, *, regional_unasked: bool) -> None:
    """What a fill's errors leave out: an untested regional, compaction, and the blanks."""
    fill, pins = tied.thickness[problem.known], problem.pins
    thinnest, thickest = float(np.quantile(fill, 0.01)), float(fill.max())
    untested = regional_unasked and tied.kind == "none" and problem.spare_depths < 2
    if untested and thinnest > _THIN * thickest:
        least = to_scale(thinnest)
        warn(
            tr(
                f"The fill is about {least} m thick even where it is thinnest, because the anomaly "
                "does not return to zero. If it still has a regional, as a Bouguer anomaly does, "
                "all the depths are wrong. Remove it, or give --outcrop or more --wells. If it has "
                "none, give --regional none.",
                f"El relleno tiene unos {least} m aun donde es más delgado, porque la anomalía no "
                "vuelve a cero. Si todavía tiene un regional, como una anomalía de Bouguer, todas "
                "las profundidades están mal. Réstelo, o indique --outcrop o más pozos en --wells. "
                "Si no lo tiene, indique --regional none.",
            )
        )
    drilled = (pins.depth - pins.read(problem.layer.start))[~pins.short & ~pins.outcrop]
    from_wells = len(drilled) and problem.contrast_sd != 0 and not problem.layer.fading
    if from_wells and thickest > _PAST_THE_WELLS * drilled.max():
        sizes = to_scale(float(drilled.max())), to_scale(thickest)
        warn(
            tr(
                f"The wells test the contrast in {sizes[0]} m of fill, and the model has up to "
                f"{sizes[1]} m. If the fill compacts, the deep part is deeper than its errors "
                "allow. Try a --fade-depth, such as 3000, to see by how much.",
                f"Los pozos prueban el contraste en {sizes[0]} m de relleno, y el modelo tiene "
                f"hasta {sizes[1]} m. Si el relleno se compacta, la parte honda es más profunda de "
                "lo que admiten sus errores. Pruebe una --fade-depth, como 3000, para ver cuánto.",
            )
        )
    volumes = tied.thickness * problem.layer.across[:, None]
    if (hidden := volumes[~problem.known].sum()) > _UNCOUNTED * volumes.sum():
        share = hidden / volumes.sum()
        warn(
            tr(
                "The volume leaves out the fill under the raster's blanks, which may be "
                f"{share:.0%} of the whole.",
                "El volumen omite el relleno bajo los blancos del ráster, que puede ser el "
                f"{share:.0%} del total.",
            )
        )


def _question_anomaly(
    problem: Problem, tied: Tied, misfit: Floats, reference: float | None
) -> bool:
    """Whether it found a reason for a misfit."""
    # Positive where the layer should thicken.
    wanted = np.sign(tied.contrast) * (problem.anomaly - tied.regional)
    limit = max(4 * problem.noise, 0.05 * np.abs(wanted[problem.known]).max())
    open_ground, unexplained = problem.known & ~problem.outcrop, np.sign(tied.contrast) * misfit
    wrong = open_ground & (tied.thickness <= problem.least) & (unexplained < -limit)
    share = wrong.sum() / open_ground.sum()
    if wrong_sign := bool(share > 0.01):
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
    return wrong_sign or bool(share > 0)


def well_scores(wells: gpd.GeoDataFrame, which: np.ndarray) -> tuple[float, float]:
    """The rms miss of a well that is left out: with gravity, and from the other wells alone."""
    both = which & wells["miss_wells_alone"].notna().to_numpy()
    rows = both if both.any() else which
    with_gravity, alone = (
        wells[name].to_numpy(float)[rows] for name in ("miss_left_out", "miss_wells_alone")
    )
    return rms(with_gravity), rms(alone)


def report_wells(wells: gpd.GeoDataFrame, found: Wells, surprising: np.ndarray) -> None:
    exact = found.distinct & ~found.short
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
