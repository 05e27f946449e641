"""The units that columns come in. Light enough for ``--help``."""

from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import note

LENGTH_UNITS = {"m": 1.0, "ft": 0.3048, "km": 1e3, "cm": 0.01, "mm": 1e-3, "dm": 0.1, "in": 0.0254}
GRAVITY_UNITS = {"mGal": 1.0, "uGal": 1e-3, "Gal": 1e3, "m/s2": 1e5, "um/s2": 0.1}
DURATION_UNITS = {"s": 1.0, "ms": 1e-3}
VELOCITY_UNITS = {"m/s": 1.0, "km/s": 1e3, "ft/s": LENGTH_UNITS["ft"]}
VOLTAGE_UNITS = {"mV": 1.0, "V": 1e3, "uV": 1e-3}
CURRENT_UNITS = {"mA": 1.0, "A": 1e3, "uA": 1e-3}
RESISTIVITY_UNITS = {"ohm m": 1.0, "ohm cm": 0.01, "ohm ft": LENGTH_UNITS["ft"]}
DENSITY_UNITS = {"kg/m3": 1.0, "g/cm3": 1e3}
SLOWNESS_UNITS = {"us/m": 1.0, "us/ft": 1 / LENGTH_UNITS["ft"]}
PRESSURE_UNITS = {
    "MPa": 1.0,
    "kPa": 1e-3,
    "Pa": 1e-6,
    "bar": 0.1,
    "psi": 6.894757293168e-3,
    "kgf/cm2": 0.0980665,
}
FIELD_UNITS = {"uT": 1.0, "nT": 0.001, "mT": 1000.0, "T": 1e6, "Oe": 100.0}
ANGLE_UNITS = {"arcmin": 1.0, "deg": 60.0}
SHARE_UNITS = {"fraction": 1.0, "%": 0.01}


def density_in_si(density: float, name: str = "density") -> float:
    """A rock or water density in kg/m³. A value below 30 is taken as g/cm³."""
    check_positive(**{name: density})
    if density < 30:
        note(
            tr(
                f"Density {density:g} is taken as g/cm³: {density * 1000:g} kg/m³.",
                f"La densidad {density:g} se toma en g/cm³: {density * 1000:g} kg/m³.",
            )
        )
        density *= 1000
    if not 500 <= density <= 10_000:
        raise InputError(
            tr(
                f"No rock has a density of {density:g} kg/m³. Give {flag(name)} in kg/m³ "
                "(2670) or g/cm³ (2.67).",
                f"Ninguna roca tiene una densidad de {density:g} kg/m³. Indique {flag(name)} en "
                "kg/m³ (2670) o g/cm³ (2.67).",
            )
        )
    return float(density)


def contrast_in_si(contrast: float, name: str) -> float:
    """A difference of densities in kg/m³, of either sign. A size below 30 is taken as g/cm³."""
    if 0 < abs(contrast) < 30:
        note(
            tr(
                f"Contrast {contrast:g} is taken as g/cm³: {contrast * 1000:g} kg/m³.",
                f"El contraste {contrast:g} se toma en g/cm³: {contrast * 1000:g} kg/m³.",
            )
        )
        contrast *= 1000
    if not 10 <= abs(contrast) <= 3500:
        raise InputError(
            tr(
                f"No two rocks differ by {contrast:g} kg/m³. Give {flag(name)} in kg/m³ (-400) or "
                "g/cm³ (-0.4).",
                f"No hay dos rocas que difieran en {contrast:g} kg/m³. Indique {flag(name)} en "
                "kg/m³ (-400) o g/cm³ (-0.4).",
            )
        )
    return float(contrast)
