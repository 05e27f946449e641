"""A unit counts wherever its header states it."""

import pandas as pd
import pytest

from geogis.tables.headers import split_unit
from geogis.tables.heights import require_heights


@pytest.mark.parametrize(
    "header",
    [
        "Elevation (ft NAVD88)",
        "Elevation (ft above datum)",
        "Elevation (feet, NGVD 29)",
        "Elevation (ft) NAVD88",
        "Elev [ft a.s.l.]",
        "Elev (ft m.s.l.)",
        "Cota (pies s.n.m.)",
        "elev_ft_msl",
        "NAVD88_ft_adj",
    ],
)
def test_feet_before_a_remark_are_converted(header):
    heights = require_heights(pd.DataFrame({header: [1000.0]}), header)
    assert heights.metres() == pytest.approx([304.8])


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Gravity (µGal, IGSN71)", "uGal"),
        ("Depth (km below sea level)", "km"),
        ("Velocity (ft/s)", None),
        ("Velocity (km s-1)", None),
        ("Sonic (us/ft) raw", None),
        ("Gradient (mGal/km) east", None),
        ("Gradient (uGal m-1)", None),
        ("Density (g cm-3)", None),
        ("Height (ft x 10)", None),
        ("Fecha (dd/mm/aaaa)", None),
    ],
)
def test_a_unit_in_a_rate_or_a_multiple_is_not_the_columns(header, unit):
    assert split_unit(header)[1] == unit
