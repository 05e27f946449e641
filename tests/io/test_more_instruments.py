"""Meters' files in their other forms, lists of absolute values, and files cut short."""

import random
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geogis
from tests.support import shared
from tests.survey import meters
from tests.survey.meters import BASE, day, worst

REPORT = (
    "Micro-g LaCoste g Processing Report\nName: 1\nLat: -33 Long: -69 Elev: 750 m\n"
    "Transfer Height: 130.00 cm\nGradient: -2.500 µGal/cm\nDate: 05/06/24\n"
    "Gravity: 979199675.00 µGal\nTotal Uncertainty: 12.00 µGal\nUncertainties\n"
    "Gradient: -0.100 µGal (0.100 µGal/cm)\n"
)
TABLES = "# G-41\n2000 2040.00 1.0200\n2100 2142.00 1.0200\nTabla del G 42\n2000 2080.00 1.0400\n"
TABLES += "2100 2184.00 1.0400\n"
BLQ = "$$ AMPLITUDES (nm/s2)\n  7A      AF:(1x,11(1x,f6.2))\n" + (" 25.00" * 11 + "\n") * 6


def adjusted(path, fixed=BASE, **options):
    return geogis.adjust_network(geogis.read_readings(path, **options), fixed)


@pytest.mark.parametrize(
    "text",
    [
        lambda: meters.cg6(day(), header=False),
        lambda: meters.cg6(day(), header=False, separator=","),
        lambda: meters.cg6(day(), date="%m/%d/%Y").replace("\t01011", "\t1011"),
        lambda: meters.cg6(day(), date="%d/%m/%y", separator=";").replace(".", ","),
        lambda: meters.cg6(day()).replace("\t01011", "").replace("\tCorrections[", "\n/["),
        lambda: meters.tablet(day()),
        lambda: meters.cg3(day()),
        lambda: meters.cg3(day(start="2024-05-24 00:00")),  # through local midnight
    ],
)
def test_each_form_gives_the_true_gravity(saved, text):
    path = saved(text(), "day.dat")
    readings = geogis.read_readings(path, tide_included=True if "AUTO" in text() else None)
    assert worst(geogis.adjust_network(readings, BASE)) < 0.0003
    assert readings["time"].iloc[-1] - readings["time"][0] == pd.Timedelta(hours=6)


def test_cg6_dates_that_a_spreadsheet_left_in_doubt(saved):
    path = saved(meters.cg6(day(start="2024-05-06 12:00"), date="%d/%m/%Y"))
    with pytest.raises(geogis.InputError, match="`date_order`"):
        geogis.read_readings(path)
    assert geogis.read_readings(path, date_order="dmy")["time"][0].month == 5


def test_cg6_saved_as_a_workbook(tmp_path):
    rows = [dict(enumerate(line.split("\t"))) for line in meters.cg6(day()).splitlines()]
    pd.DataFrame(rows).to_excel(tmp_path / "day.xlsx", header=False, index=False)
    result = adjusted(tmp_path / "day.xlsx")
    assert (worst(result) < 0.0003, result.meters["meter"][0]) == (True, "412")


def test_quality_is_kept(saved):
    row = geogis.read_readings(saved(meters.cg5(day()))).iloc[0]
    columns = ["tilt_x", "tilt_y", "temperature", "duration", "rejections"]
    assert list(row[columns]) == [2, -3, 0.4, 60, 3]


def test_a_real_tablet_file():
    readings = geogis.read_readings(shared("field/gsadjust/cg6/CG-6_TsoftFormat.DAT"))
    assert (readings["reading"].count(), readings["station"].nunique()) == (5515, 20)
    # Its raw gravity, with the level, temperature and drift terms of the row.
    expected = 1570.847075836 + 0.000162763 + 7.6663935 + 0.000006915
    assert readings["reading"][0] == pytest.approx(expected, abs=1e-6, rel=0)


def test_geosoft_raw(saved):
    path = saved(meters.geosoft(day()).replace("un=ft", "un=ft sf=1.002"), "day.raw")
    with pytest.warns(geogis.GeogisWarning, match="NOT applied: sf=1.002"):
        readings = geogis.read_readings(path, utc_offset=0)
    assert list(readings["time"]) == list(day()["time"])
    assert list(readings["reading"]) == list(day()["bare"])
    assert list(readings.loc[0, ["instrument_height", "source"]]) == [0.381, "day.raw:4"]


def test_dumps_that_name_no_meter_are_two_meters(saved):
    other = day(start="2024-05-23 12:20")
    texts = {"one.txt": day(), "two.txt": other.assign(value=other["value"] - 900)}
    files = [saved(meters.cg5(rows, header=False), name) for name, rows in texts.items()]
    options = {"utc_offset": 0, "tide_included": True}
    result = geogis.adjust_network(geogis.read_readings(files, **options), BASE, tide="meter")
    assert (list(result.meters["meter"]), worst(result) < 1e-6) == (["one", "two"], True)
    assert set(geogis.read_readings(files[0], meter="M", **options)["meter"]) == {"M"}
    with pytest.raises(geogis.InputError, match="cannot all be of the meter M"):
        geogis.read_readings(files, meter="M", **options)


def test_lines_in_a_book(saved):
    rows = zip("03344", "15665", range(5), [0, 1, 2, 2.1, 1.1], strict=True)
    text = "".join(f"{a},{b},2024-05-23 1{h}:00Z,{4000 + g}\n" for a, b, h, g in rows)
    path = saved("línea,estación,hora,lectura\n" + text)
    with pytest.warns(geogis.GeogisWarning, match="5, 6 are on several lines.*`line_names`"):
        geogis.read_readings(path)
    readings = geogis.read_readings(path, line_names=True)
    found = geogis.adjust_network(readings, {"1": 0}, tide="none", drift=0).stations
    assert dict(found[["station", "gravity"]].to_numpy()) == pytest.approx(
        {"0/1": 0, "3/5": 1, "3/6": 2, "4/6": 2.1, "4/5": 1.1}
    )


def test_a_sheet_for_each_day_dated_by_its_name(tmp_path):
    with pd.ExcelWriter(tmp_path / "week.xlsx") as file:
        day()[["station", "lon", "lat"]].to_excel(file, sheet_name="GPS", index=False)
        for date in ("2024-05-23", "2024-05-24"):
            rows = day(start=f"{date} 12:00")
            table = {"station": rows["station"], "hora": rows["time"].dt.strftime("%H:%M")}
            pd.DataFrame(table).assign(valor=rows["bare"]).to_excel(
                file, sheet_name=date, index=False
            )
    result = adjusted(tmp_path / "week.xlsx", reading="valor", utc_offset=0)
    assert (len(result.observations), worst(result) < 0.0003) == (10, True)


def test_a_named_date_column_and_a_standard_deviation(saved):
    path = saved("station,jornada,time,reading,Standard Deviation\nA,2024-05-23,10:00Z,4000,0.03\n")
    row = geogis.read_readings(path, date_column="Jornada").iloc[0]
    assert list(row[["time", "reading_sd"]]) == [pd.Timestamp("2024-05-23 10:00Z"), 0.03]
    fixed = geogis.read_fixed(saved("Station,Gravity,Standard Deviation\nA,979000,0.012\n"))
    assert fixed["gravity_sd"][0] == 0.012


def test_a_book_that_names_no_station(saved):
    with pytest.raises(geogis.InputError, match=r"names no station.*`station`"):
        geogis.read_readings(saved("station,time,reading\n,2024-05-23 10:00Z,4000\n"))


def test_titles_of_dial_tables(saved):
    book = saved("station,time,reading,meter\nA,2024-05-23 10:00Z,2050,G42\n", "book.csv")
    assert geogis.read_readings(book, table=saved(TABLES))["reading"][0] == pytest.approx(2132)
    with pytest.raises(geogis.InputError, match="'G42'; they are of G-41"):
        geogis.read_readings(book, table=saved(TABLES.partition("Tabla")[0]))


def test_blq_with_a_format_beside_the_name(saved):
    assert geogis.read_loading(saved(BLQ))["7A"][0, 0] == pytest.approx(0.0025)


@pytest.mark.parametrize(
    "text",
    [
        "Station Name\tTransfer Height\tGradient\tGravity\tUncertainty\n"
        "1\t130\t-2.5\t979199675\t12\n",
        "estación,altura de referencia (m),gradiente,gravedad,desvío\n"
        "1,1.3,0.25,979199.675,0.012\n",
    ],
)
def test_a_list_of_absolute_values_is_moved_to_the_mark(saved, text):
    row = geogis.read_fixed(saved(text)).iloc[0]
    expected = [979_200, np.hypot(0.012, 1.3 * 0.003)]
    assert list(row[["gravity", "gravity_sd"]]) == pytest.approx(expected, abs=1e-7, rel=0)


def test_a_missing_transfer_height_is_named(saved):
    path = saved("station,transfer height,gradient,gravity\nA,100,3,979000\nB,,3,979001\n")
    with pytest.warns(geogis.GeogisWarning, match=r"no 'transfer height' in line 3"):
        assert list(geogis.read_fixed(path)["gravity"]) == [979_000.3, 979_001]


def test_a_real_list_of_absolute_values():
    with warnings.catch_warnings(action="ignore"):  # One latitude is mistyped.
        fixed = geogis.read_fixed(shared("field/gsadjust/other/test_Absg_complete.txt"))
    assert list(fixed.loc[0, ["station", "date"]]) == ["test", "2010-05-27"]
    assert fixed["gravity"][0] == pytest.approx(979_500.50788, abs=1e-7, rel=0)


def test_a_reports_own_gradient_error_and_its_rough_position(saved):
    fixed = geogis.read_fixed(saved(REPORT, "1.project.txt"))
    assert fixed["gravity_sd"][0] == pytest.approx(np.hypot(0.012, 0.013))
    with pytest.warns(geogis.GeogisWarning, match=r"position of 1 \(19\.\d km\)"):
        result = adjusted(saved(meters.cg6(day())), fixed)
    assert (result.stations.geometry.x[0], worst(result) < 0.0003) == (-68.8412, True)


def test_readings_and_fixed_values_in_one_geopackage(tmp_path):
    path, rows = tmp_path / "survey.gpkg", day()
    points = gpd.GeoSeries.from_xy(rows["lon"], rows["lat"], crs=4326).to_crs(5344)
    layer = gpd.GeoDataFrame(rows[["station", "time"]], geometry=points)
    layer.assign(reading=rows["bare"], verdict=None).to_file(path, layer="field")
    layer[:1].drop(columns="time").assign(gravity=BASE["1"]).to_file(path, layer="base")
    result = adjusted(path, geogis.read_fixed(path))
    assert worst(result) < 0.0003
    assert result.stations.geometry.x[0] == pytest.approx(rows["lon"][0], abs=1e-7)


def dials(path):
    book = path.with_name("dials.csv")
    book.write_text("station,time,reading,meter\nA,2024-05-23 10:00Z,2100,G42\n", "utf-8")
    return geogis.read_readings(book, table=path)[["reading"]]


def readings(**options):
    columns = ["station", "time", "reading", "instrument_height", "longitude", "latitude"]
    return lambda path: geogis.read_readings(path, **options)[columns]


SERIES = "[TSF-file] v01.0\n[CHANNELS]\n A:b:c\n[UNITS]\n nm/s^2\n[DATA]\n" + "".join(
    f"2024 05 23 1{hour} 00 00 -6.2{hour}51e+002\n" for hour in range(4)
)
FORMATS = {
    "cg3": (meters.cg3, readings(tide_included=True)),
    "cg5": (meters.cg5, readings()),
    "cg6": (meters.cg6, readings()),
    "bare cg6": (lambda rows: meters.cg6(rows, header=False), readings()),
    "tablet": (meters.tablet, readings()),
    "burris": (meters.burris, readings()),
    "geosoft": (meters.geosoft, readings(utc_offset=0)),
    "book": (meters.book, readings()),
    "dial table": (lambda _: TABLES, dials),
    "report": (lambda _: REPORT, lambda path: geogis.read_fixed(path)[["gravity"]]),
    "fixed": (lambda _: "station,gravity\nA,979200.125\nB,979201.375\n", geogis.read_fixed),
    "blq": (lambda _: BLQ, lambda path: pd.DataFrame(geogis.read_loading(path)["7A"])),
    "tsoft": (lambda _: SERIES, geogis.read_tide_series),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_short_never_gives_invented_values(saved, name):
    """What is read with no word is the start of the whole file's rows."""
    write, read = FORMATS[name]
    text = write(day())
    whole, ends = read(saved(text)), [at for at, mark in enumerate(text) if mark == "\n"]
    # A typed table's first row has no other to be compared with.
    first = {"book": ends[1], "fixed": ends[1], "geosoft": ends[min(3, len(ends) - 1)]}.get(name, 1)
    cuts = random.Random(name).sample(range(first, len(text)), min(16, len(text) - first))
    for cut in (*cuts, *range(len(text) - 12, len(text))):
        try:
            with warnings.catch_warnings(action="error", category=geogis.GeogisWarning):
                found = read(saved(text[:cut]))
        except (geogis.GeogisError, geogis.GeogisWarning):
            continue
        pd.testing.assert_frame_equal(found, whole[: len(found)], check_exact=True, obj=text[:cut])
