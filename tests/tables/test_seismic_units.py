"""Durations and velocities in headers."""

from typing import get_args

import pandas as pd
import pytest

from geogis.tables.columns import measured, require_column
from geogis.tables.headers import is_known, matches, split_unit
from geogis.tables.options import DurationUnit, VelocityUnit
from geogis.tables.units import DURATION_UNITS, VELOCITY_UNITS


@pytest.mark.parametrize(
    ("header", "role", "units", "factor"),
    [
        ("travel_time", "travel_time", DURATION_UNITS, 1),
        ("travel_time_ms", "travel_time", DURATION_UNITS, 1e-3),
        ("Tiempo en milisegundos", "travel_time", DURATION_UNITS, 1e-3),
        ("TWT [s]", "twt", DURATION_UNITS, 1),
        ("Vrms (ft/s)", "rms_velocity", VELOCITY_UNITS, 0.3048),
        ("vp_km_s", "vp", VELOCITY_UNITS, 1000),
        ("vel_ms", "velocity", VELOCITY_UNITS, 1),
        ("Velocidad (m/ms)", "velocity", VELOCITY_UNITS, 1000),
        ("vs (km s-1)", "vs", VELOCITY_UNITS, 1000),
    ],
)
def test_a_header_gives_its_unit(header, role, units, factor):
    table = pd.DataFrame({"other": [1.0], header: [2.0]})
    assert measured(table, require_column(table, role), units) == pytest.approx([2 * factor])


def test_they_are_units_only_where_they_are_expected():
    assert split_unit("Lat S") == ("lat s", None)
    assert split_unit("g (m/s2)") == ("g", "m/s2")
    assert matches(["Lat S", "time_ms"], "latitude") == matches(["time_ms"], "time") == []
    assert not is_known("t")


def test_every_choice_has_its_factor():
    assert get_args(DurationUnit) == tuple(DURATION_UNITS)
    assert get_args(VelocityUnit) == tuple(VELOCITY_UNITS)
