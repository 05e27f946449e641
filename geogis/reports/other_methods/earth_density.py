"""The report of the Earth's density."""

import numpy as np

from geogis.core.language import tr
from geogis.other_methods.topographic_deflection.density import EarthDensity
from geogis.reports.page import Block, Facts, Heading, Paragraph, Picture, new_figure, picture


def _shown(value: float, error: float, places: int) -> str:
    if np.isnan(value):
        return tr("not determined", "no se determina")
    return f"{value:.{places}f}" + (f" ± {error:.{places}f}" if np.isfinite(error) else "")


def density_facts(found: EarthDensity) -> dict[str, str]:
    return {
        tr("Observed over computed", "Observado sobre calculado"): _shown(
            found.ratio, found.ratio_sd, 3
        ),
        tr("Density of the Earth (kg/m³)", "Densidad de la Tierra (kg/m³)"): _shown(
            found.earth_density, found.earth_density_sd, 0
        ),
        tr("Mass of the Earth (10²⁴ kg)", "Masa de la Tierra (10²⁴ kg)"): _shown(
            found.earth_mass / 1e24, found.earth_mass_sd / 1e24, 2
        ),
        tr("Or density of the rock (kg/m³)", "O densidad de la roca (kg/m³)"): _shown(
            found.rock_density, found.rock_density_sd, 0
        ),
    }


def density_blocks(found: EarthDensity) -> list[Block]:
    more = {
        tr("Formal error of the ratio", "Error formal del cociente"): _shown(
            found.ratio_formal_sd, np.nan, 3
        ),
        tr("Misfit, rms (″)", "Desajuste, rms (″)"): f"{found.radii['rms'].iloc[-1]:.2f}",
        tr("Stations in use", "Estaciones en uso"): found.stations["used"].sum(),
    }
    text = tr(
        "One fit gives the Earth's density if the rock's is known, or the rock's if the Earth's "
        "is, but never both. ± is one standard error, from leaving out blocks of stations in turn. "
        "It leaves out the error of the density that was assumed, and buried masses that follow "
        "the relief, such as the light fill of a basin.",
        "Un ajuste da la densidad de la Tierra si se conoce la de la roca, o la de la roca si se "
        "conoce la de la Tierra, pero nunca ambas. ± es un error estándar, que surge de excluir "
        "por turno bloques de estaciones. No incluye el error de la densidad supuesta, ni las "
        "masas ocultas que acompañan al relieve, como el relleno liviano de una cuenca.",
    )
    facts = Facts({**density_facts(found), **more})
    return [Heading(tr("Result", "Resultado")), facts, Paragraph(text), _plots(found)]


def _plots(found: EarthDensity) -> Picture:
    figure, stations = new_figure(9, 4.2), found.stations[found.stations["used"]]
    fit, by_radius = figure.subplots(1, 2)
    for name, symbol, marker in (("xi", "ξ", "o"), ("eta", "η", "^")):
        computed = stations[f"topographic_{name}"]
        local = found.ratio * computed + stations[f"misfit_{name}"]
        fit.scatter(computed, local, 14, marker=marker, label=symbol, linewidths=0)
    fit.axline((0, 0), slope=found.ratio, color="black", lw=1, label=f"k = {found.ratio:.3f}")
    fit.axline((0, 0), slope=1, color="grey", lw=1, ls="--", label="k = 1")
    fit.set_xlabel(tr("Computed (″)", "Calculada (″)"))
    fit.set_ylabel(tr("Observed less regional (″)", "Observada menos regional (″)"))
    fit.legend(frameon=False)
    radii = found.radii
    errors = radii["ratio_sd"].fillna(0)
    by_radius.errorbar(radii["radius"] / 1000, radii["ratio"], errors, fmt="o-", capsize=3)
    by_radius.axhline(1, color="grey", lw=1, ls="--")
    by_radius.set(xlabel=tr("Radius (km)", "Radio (km)"), ylabel="k", xlim=(0, None))
    caption = tr(
        "The fit, and its ratio k against the radius of the sum. If k has not settled at the "
        "largest radius, more distant relief still counts.",
        "El ajuste, y su cociente k según el radio de la suma. Si k no se estabiliza en el radio "
        "mayor, todavía influye el relieve más lejano.",
    )
    return picture(figure, caption)
