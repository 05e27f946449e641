import numpy as np
import pandas as pd
import pytest

import geogis
from geogis.tables.times import Clock, parse_time, table_seconds

NOON = pd.Timestamp("2024-03-25 12:00", tz="UTC").timestamp()
ARGENTINA = Clock(-3)


def seconds(clock=ARGENTINA, **columns):
    return table_seconds(pd.DataFrame(columns), clock)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-25 09:00", "2024-03-25T09:00:00", "2024/3/25 9:00:00.000", "20240325 09:00"),
        *("25/03/2024 09:00", "03/25/2024 9:00 AM", "25.03.24 09:00 hs", "25-mar-2024 9:00 a. m."),
        *("March 25th, 2024 9:00", "lunes 25 de marzo de 2024 09h00", "45376.375"),
        *("2024-03-25T12:00:00Z", "2024-03-25 06:00-06:00", "2024-03-25 17:30 +0530"),
        *("2024-03-25 12:00 UTC", "2024-03-25 08:00 GMT-4", "2024-03-25 12:00 PM UTC"),
    ],
)
@pytest.mark.filterwarnings("ignore:`utc_offset` had no effect")
def test_spellings_of_one_moment(text):
    assert seconds(time=[text]) == [NOON]


@pytest.mark.parametrize("hour", ["09:00", "9:00:00", 0.375, 900, "0900", "1899-12-30 09:00:00"])
@pytest.mark.parametrize("date", ["25/3/24", "2024-03-25 00:00:00", 45376, 20240325])
def test_date_and_time_in_two_columns(date, hour):
    assert seconds(fecha=[date], hora=[hour]) == [NOON]


def test_date_and_time_in_parts():
    assert seconds(Year=[2024], Month=[3], Day=[25], Hour=[9], Minute=[0]) == [NOON]


def test_midnight_in_twelve_hour_time():
    assert seconds(time=["2024-03-25 12:00 am"]) == [NOON - 9 * 3600]


def test_a_date_holds_until_the_next_one():
    found = seconds(date=["2024-03-25", None, "2024-03-26"], time=["09:00", "10:00", "09:00"])
    assert list(found - NOON) == [0, 3600, 86400]


@pytest.mark.filterwarnings("ignore:`utc_offset` had no effect")
def test_a_header_can_state_utc():
    assert seconds(**{"time (UTC)": ["2024-03-25 12:00"]}) == [NOON]


def test_no_zone_is_refused():
    with pytest.raises(geogis.InputError, match="`utc_offset`"):
        seconds(Clock(), time=["2024-03-25 09:00"])


def test_day_and_month_are_settled_by_the_column_or_the_user():
    april = pd.Timestamp("2024-04-03 12:00", tz="UTC").timestamp()
    assert seconds(time=["03/04/2024 09:00", "13/04/2024 09:00"])[0] == april
    assert seconds(time=["04/03/2024 09:00", "04/13/2024 09:00"])[0] == april
    assert seconds(Clock(-3, "dmy"), time=["03/04/2024 09:00"]) == [april]
    for doubtful in (["03/04/2024 09:00"], ["13/04/2024 09:00", "04/13/2024 09:00"]):
        with pytest.raises(geogis.InputError, match="`date_order`"):
            seconds(time=doubtful)


@pytest.mark.parametrize("text", ["2024-02-30 09:00", "2024-03-25 25:00", "2024-03-25", "9.30", ""])
def test_an_impossible_time_is_named_and_left_empty(text):
    with pytest.warns(geogis.GeogisWarning, match="row 2"):
        assert np.isnan(seconds(time=["2024-03-25 09:00", text])[1])


def test_times_without_dates_need_one_day():
    assert seconds(Clock(-3, date="2024-03-25"), time=["09:00"]) == [NOON]
    for clock, times in (
        (ARGENTINA, ["09:00"]),
        (Clock(-3, date="2024-03-25"), ["23:00", "01:00"]),
    ):
        with pytest.raises(geogis.InputError, match="`date`"):
            seconds(clock, time=times)


def test_options():
    assert parse_time("2024-03-25", Clock(0), "`start`") == NOON - 12 * 3600
    with pytest.raises(geogis.InputError, match="`start` 'soon'"):
        parse_time("soon", Clock(0), "`start`")
    with pytest.raises(geogis.InputError, match="hours"):
        Clock(-180)
