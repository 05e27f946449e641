"""The headers of soundings and well logs."""

import pytest

from geogis.tables import units
from geogis.tables.headers import is_known, matches, split_unit


@pytest.mark.parametrize(
    ("header", "role", "expected", "unit"),
    [
        ("App. Res. (Ohm m)", "apparent_resistivity", units.RESISTIVITY_UNITS, "ohm m"),
        ("ρa [Ω·m]", "apparent_resistivity", units.RESISTIVITY_UNITS, "ohm m"),
        ("ΔV (mV)", "voltage", units.VOLTAGE_UNITS, "mV"),
        ("V (V)", "voltage", units.VOLTAGE_UNITS, "V"),
        ("V", "voltage", units.VOLTAGE_UNITS, None),
        ("I_A", "current", units.CURRENT_UNITS, "A"),
        ("RHOB (G/CM3)", "bulk_density", units.DENSITY_UNITS, "g/cm3"),
        ("densidad kg/m³", "bulk_density", units.DENSITY_UNITS, "kg/m3"),
        ("DT (US/F)", "sonic", units.SLOWNESS_UNITS, "us/ft"),
        ("sonic_µs_m", "sonic", units.SLOWNESS_UNITS, "us/m"),
        ("porosity_percent", "porosity", units.SHARE_UNITS, "%"),
        ("Porosidad (%)", "porosity", units.SHARE_UNITS, "%"),
        ("Presión (kg/cm2)", "pressure", units.PRESSURE_UNITS, "kgf/cm2"),
    ],
)
def test_a_header_gives_its_role_and_unit(header, role, expected, unit):
    assert matches(["V/I", "K", header], role) == [header]
    assert split_unit(header, expected)[1] == unit
    assert not is_known(header)


def test_these_units_count_only_where_expected():
    assert split_unit("line a") == ("line a", None)
    assert split_unit("height (us ft)") == ("height", "ft")
