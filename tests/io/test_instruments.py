"""The files that gravimeters write."""

import re

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import shared

HERMANNSKOGEL = "gravtools/hermannskogel/055744.TXT"
SHORT_CG5, CG6, BURRIS = (
    "pygmi/GravityCG5.txt",
    "cage2024/cg6.txt",
    "gsadjust/burris/B44_2017-12-05.txt",
)
A10 = "gsadjust/a10/rg26_2017-12-01.project.txt"


def text(name):
    return shared(f"field/{name}").read_text(encoding="latin-1")


def first(path, **options):
    return geogis.read_readings(path, **options).iloc[0]


def test_every_dump_is_read_whole_and_its_tide_column_is_matched():
    row = re.compile(r"^[^/$\n].*[ \t]\d\d:\d\d:\d\d[ \t]", re.MULTILINE)
    files = [
        p for p in shared("field").rglob("*") if p.suffix.lower() in (".txt", ".dat", ".drift")
    ]
    counts = {path: len(row.findall(path.read_text(encoding="latin-1"))) for path in files}
    others = ("test_Absg_complete.txt",)  # absolute values
    counts = {p: count for p, count in counts.items() if count > 1 and p.name not in others}
    assert len(counts) == 44
    with pytest.warns(geogis.GeogisWarning, match="`line_names`|copies of others|cannot all be"):
        readings = geogis.read_readings(counts, tide_included=True)
    assert readings["source"].str.split(":").str[0].value_counts().to_dict() == {
        path.name: count for path, count in counts.items()
    }
    assert readings[["station", "time", "reading", "meter_tide"]].notna().all(axis=None)
    # The first are simulated without a tide; the other meter was set to a place 350 km away.
    real = readings[~readings["source"].str.startswith(("Test", "CG-6_0452_CAGE"))]
    for name, rows in real.groupby(real["source"].str.split(":").str[0]):
        result = geogis.correct_readings(rows, tide="longman")
        assert (result["tide"] - result["meter_tide"]).abs().max() < 0.0055, name


def test_cg5_with_positions_and_notes():
    row = first(shared(f"field/{HERMANNSKOGEL}"))
    assert (row["station"], row["meter"]) == ("0.059.20", "40601")
    assert row["time"] == pd.Timestamp("2020-07-01 07:15:14Z")
    numbers = row[["reading", "reading_sd", "instrument_height", "latitude"]]
    assert list(numbers) == pytest.approx([6345.264, 0.014 / 120**0.5, 0.249, 48.2188644], 1e-9)


def test_cg5_pressure_notes_and_disabled_rows(saved):
    readings = geogis.read_readings(shared("field/gravtools/cg5/e220706b.TXT"))
    assert (readings["station"].nunique(), readings["pressure"][0]) == (4, 958)
    switched_off = text(HERMANNSKOGEL).replace("\n48.2188644", "\n# 48.2188644")
    assert list(geogis.read_readings(saved(switched_off))["active"][:5]) == [False] * 4 + [True]


def test_cg5_of_14_columns_on_local_time(saved):
    with pytest.warns(geogis.GeogisWarning, match="`tide_included`"):
        readings = geogis.read_readings(shared(f"field/{SHORT_CG5}"))
    assert list(readings["time"].iloc[[0, -1]].astype(str)) == [
        "2019-08-16 10:08:32+00:00",
        "2019-08-19 09:56:01+00:00",
    ]
    assert list(readings.loc[0, ["station", "latitude", "located"]]) == ["88888", -25.6, False]
    untitled = saved(re.sub("/---.*\n", "", text(SHORT_CG5)).replace("88888.000", "12345678.500"))
    assert list(first(untitled, tide_included=False)[["station", "reading"]]) == [
        "12345678.5",
        3184.569,
    ]


def test_cg5_zone_that_contradicts_the_longitude(saved):
    path = saved(text(SHORT_CG5).replace("\t-2.0", "\t2.0"))
    with pytest.warns(geogis.GeogisWarning, match="contradicts the longitude.*`utc_offset` 2"):
        assert first(path, tide_included=True)["time"].hour == 14
    with pytest.warns(geogis.GeogisWarning, match="states UTC-2"):
        assert first(path, tide_included=True, utc_offset=2)["time"].hour == 10
    assert first(path, tide_included=True, clock={"112": 2})["time"].hour == 10


def test_cg5_without_the_tide(saved):
    path = saved(text(HERMANNSKOGEL).replace("Tide Correction:    YES", "Tide Correction:    NO"))
    assert first(path)["reading"] == 6345.347


@pytest.mark.parametrize(("flags", "tide"), [("01011", -0.0572), ("1011", -0.0572), ("01001", 0)])
def test_cg6_flags(saved, flags, tide):
    row = first(saved(text(CG6).replace("\t01011", f"\t{flags}")), utc_offset=-5)
    assert row["reading"] == pytest.approx(4218.2021 - tide, abs=1e-9)
    assert list(row[["meter", "latitude"]]) == ["20010232", 43.784672]
    assert row["time"] == pd.Timestamp("2020-01-23 15:23:55Z")


def test_cg6_points_named_by_line():
    path = shared("field/cage2024/field/CG-6_0452_CAGE.dat")
    assert {"0/2000", "50/2000"} < set(geogis.read_readings(path, line_names=True)["station"])


def test_a_cut_row_keeps_its_place(saved):
    with pytest.warns(geogis.GeogisWarning, match=r"damaged.*table.csv:24"):
        readings = geogis.read_readings(saved(text(CG6).rstrip()[:-60]))
    assert list(readings["reading"].isna()) == [False, False, True]


@pytest.mark.parametrize(
    "change",
    [
        lambda line: line.replace(" ", "\t"),
        lambda line: line.replace(" abc", ""),
        lambda line: line.replace(" ", ",") + ",12,0.003,45.1,a note",
    ],
)
def test_burris_layouts(saved, change):
    lines = [change(line) for line in text(BURRIS).split("\n")[:5]]
    header = "Station ID,Observer ID,Serial Number,Date,Time,ObsG,Dial,Feedback\n" * (
        "," in lines[0]
    )
    readings = geogis.read_readings(saved(header + "\n".join(lines)))
    assert len(readings) == 5
    found = readings.loc[0, ["station", "meter", "reading", "longitude"]]
    assert list(found) == ["rg37", "B44", 2769.798, -106.669613]


def test_a_burris_on_local_time_is_found_out(saved):
    local = re.sub(r" (\d\d):", lambda hour: f" {int(hour[1]) - 7:02}:", text(BURRIS))
    with pytest.raises(geogis.InputError, match="fits UTC-7"):
        geogis.correct_readings(geogis.read_readings(saved(local)))
    assert first(saved(local), utc_offset=-7)["time"].hour == 15


def test_a_file_given_twice_counts_once():
    with pytest.warns(geogis.GeogisWarning, match="3 readings are copies"):
        assert geogis.read_readings([shared(f"field/{CG6}")] * 2)["active"].sum() == 3


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-16"])
def test_absolute_report_is_moved_to_the_mark(saved, encoding):
    path = saved(text(A10), "rg26.project.txt", encoding)
    row = geogis.read_fixed(path).iloc[0]
    assert row["station"] == "rg26"
    expected = [979197.87592, np.hypot(0.01055, 0.003), 0.3, -106.57074]
    assert list(row[["gravity", "gravity_sd", "gradient", "longitude"]]) == pytest.approx(
        expected, abs=1e-9, rel=0
    )
    with pytest.raises(geogis.InputError, match="`fixed`"):
        geogis.read_readings(path)
