import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geogis
from geogis.tables.angles import angles, hour_angles

ANGLE = 34 + 36 / 60 + 52.5 / 3600
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)


@pytest.mark.parametrize(
    "text",
    [
        "34°36'52.5\" S",
        "34º 36′ 52,5″ s",
        "S 34 36 52.5",
        "34°36'52.5''W",
        "34 36 52.5 O",
        "34 36 52.5 Oeste",
        "34 36 52.5 sur",
        "-34:36:52,5",
        "−34° 36.875'",
        "34d36m52.5s S",
        "34°36'52\".5 S",
        "-34 36 52.5 S",
        "34\xa036\t52.5 S",
    ],
)
def test_south_and_west_however_they_are_typed(text):
    assert geogis.parse_angle(text) == pytest.approx(-ANGLE, abs=1e-12)


def test_the_s_of_seconds_is_not_south():
    assert geogis.parse_angle("34d36m52.5s") == pytest.approx(ANGLE)
    assert geogis.parse_angle("34°36m52.5s N") == pytest.approx(ANGLE)


def test_the_sign_survives_zero_degrees():
    assert geogis.parse_angle("-0 30 00") == -0.5


@pytest.mark.parametrize(
    "text",
    [
        "",
        "34 61 00",
        "34 30 60",
        "34.5 30",
        "-34 N",
        "+34 S",
        "N 34 S",
        '34°52"',
        "36'",
        "1e5",
        "nan",
    ],
)
def test_what_is_no_angle_is_refused(text):
    with pytest.raises(geogis.InputError, match="not an angle"):
        geogis.parse_angle(text)


def test_a_longitude_is_no_latitude():
    with pytest.raises(geogis.InputError):
        geogis.parse_angle("58 30 00 W", sides="NS")


def test_rounding_carries_into_the_minutes():
    assert geogis.format_angle(-34.999999999, sides="NS") == "35°00'00.00\" S"
    assert geogis.format_angle(-0.5, decimals=0) == "-0°30'00\""


def test_hours():
    table = pd.DataFrame({"ra": ["6h45m09s", "6 45 09", "6.7525"]})
    assert hour_angles(table, "ra") == pytest.approx([6.7525] * 3)


@seeded
@given(st.floats(-360, 360), st.sampled_from(["", "NS", "EW", "EO"]), st.integers(0, 6))
def test_what_is_written_reads_back(value, sides, decimals):
    text = geogis.format_angle(value, sides=sides, decimals=decimals)
    assert abs(geogis.parse_angle(text) - value) * 3600 <= 0.5 * 10.0**-decimals + 1e-9


@seeded
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59_999), st.sampled_from([1, -1]))
def test_packed_angles_lose_nothing_to_binary_fractions(whole, minutes, thousandths, sign):
    table = pd.DataFrame({"a": [sign * float(f"{whole}.{minutes:02d}{thousandths:05d}")]})
    expected = sign * (whole + minutes / 60 + thousandths / 3_600_000)
    assert angles(table, "a", packed="dd.mmss")[0] == pytest.approx(expected, abs=1e-11)


@seeded
@given(st.text("0123456789 .,:-+°'\"′″dmsSNEWO²٣\n", max_size=16) | st.text(max_size=80))
def test_any_text_is_a_finite_angle_or_a_clear_error(text):
    try:
        value = geogis.parse_angle(text)
    except geogis.InputError:
        return
    assert abs(value) < 1e61
    assert value <= 0 or "-" not in text
