"""Field books, dial tables, fixed values and calibrations."""

import pandas as pd
import pytest

import geogis
from tests.support import shared

ALL_TABLES = "field/grared_brazil/Tabelas_conv_todas.dat"
TABLE = "counter,mgal,factor\n0,0,1.05\n100,105,1.06\n200,211,1.07\n300,318,\n"


@pytest.fixture
def book(saved):
    def read(*dials, meter="G996", **options):
        rows = "".join(
            f"A,2017-01-01T12:{at:02}Z,{meter},{dial}\n" for at, dial in enumerate(dials)
        )
        return geogis.read_readings(saved("station,time,meter,reading\n" + rows), **options)

    return read


@pytest.mark.parametrize(
    "name", ["Tab_conv_G996.txt", "Tabelas_conv_todas.dat", "Tabelas_conv_todas.xlsx"]
)
def test_dial_reading(book, name):
    found = book(2381.7367, table=shared(f"field/grared_brazil/{name}")).iloc[0]
    assert found["reading"] == pytest.approx(2311.93 + 81.7367 * 1.00567, abs=1e-9)
    assert found["raw_reading"] == 2381.7367


@pytest.mark.parametrize(("meter", "dial", "value"), [("G936", 200, 203.6), ("106", 300, 313.52)])
def test_each_meter_finds_its_table(book, meter, dial, value):
    tables = sorted(shared("field/gsolve/tables").iterdir())
    assert book(dial, meter=meter, table=tables)["reading"][0] == value


@pytest.mark.parametrize(
    "text",
    [
        "Factor;mGal;Contador\n1,05;3.360,00;3.200\n1,06;3.465,00;3.300\n",
        "3.2e+03 3.36e+03 1.05e+00\n3.3e+03 3.465e+03 1.06e+00\n",
        "meter,counter,mgal,factor\nG1,3200,1,1\nG996,3200,3360,1.05\nG996,3300,3465,\n",
    ],
)
def test_layouts_of_a_table(book, saved, text):
    assert book(3250, table=saved(text, "t.csv"))["reading"][0] == pytest.approx(3412.5)


def test_tables_that_do_not_apply_are_refused(book, saved):
    for options, cause in (
        ({"table": shared("field/gsolve/tables/G106.csv")}, "No dial table is of the meter 'G996'"),
        ({"table": shared("field/gsolve/tables/D37_to_20130801.csv"), "meter": "D37"}, "valid"),
        ({"table": saved(TABLE.replace("\n200,", "\n20,"), "t.csv")}, "Line 4"),
        ({"table": saved("a,b\nx,y\n", "u.csv")}, "no dial table"),
    ):
        with pytest.raises(geogis.InputError, match=cause):
            book(50, **options)
    with pytest.raises(geogis.InputError, match=r"outside the dial table.*0–300.*table.csv:3"):
        book(50, 300.1, table=saved(TABLE, "t.csv"))


def test_a_typo_stops_only_the_readings_that_it_spoils(book, saved):
    table = saved(TABLE.replace("100,105,", "100,105.1,"), "t.csv")
    with pytest.raises(geogis.InputError, match=r"typo near line 3.*\+0.10 mGal"):
        book(150, table=table)
    with pytest.warns(geogis.GeogisWarning, match="typo"):
        assert book(150, table=table, rebuild_table=True)["reading"][0] == pytest.approx(158)
    with pytest.warns(geogis.GeogisWarning, match="typo"):
        book(50, meter="G965", table=shared(ALL_TABLES))


def test_a_lacoste_without_a_table_gets_a_warning(book):
    with pytest.warns(geogis.GeogisWarning, match="taken as mGal"):
        assert book(2381.7)["reading"][0] == 2381.7


def test_a_spanish_book_with_a_title_units_and_repeats(saved):
    text = (
        "Libreta de campo\n\nEstación;Fecha;Hora;Lectura 1;Lectura 2;Altura instr. (cm);Operador\n"
        "007;25/03/2024;09:00;2345,67;2345,69;21,5;Muñoz\n008;;09:30;2346,10;;20,0;Muñoz\n"
    )
    readings = geogis.read_readings(saved(text, encoding="utf-16"), utc_offset=-3)
    assert list(readings["station"]) == ["007", "008"]
    assert list(readings["reading"]) == pytest.approx([2345.68, 2346.1])
    assert list(readings["instrument_height"]) == pytest.approx([0.215, 0.2])
    assert readings["time"][1] == pd.Timestamp("2024-03-25 12:30Z")
    assert readings["height"].isna().all()
    assert list(readings["Operador"]) == ["Muñoz"] * 2


def test_a_workbook_with_a_sheet_per_meter_and_one_of_stations(tmp_path):
    rows = pd.DataFrame(
        {"station": [101], "time": [pd.Timestamp("2024-03-25 09:00")], "reading": 5}
    )
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        for name in ("X1", "X2"):
            rows.to_excel(writer, sheet_name=name, index=False)
        places = pd.DataFrame({"station": ["101"], "lat": -33.5, "lon": -69.5, "cota": 700})
        places.to_excel(writer, sheet_name="Puntos", index=False)
    readings = geogis.read_readings(tmp_path / "book.xlsx", utc_offset=-3)
    assert readings[["meter", "latitude", "height"]].to_numpy().tolist() == [
        ["X1", -33.5, 700],
        ["X2", -33.5, 700],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "station,gravity,gravity_sd\n007,979000.123,0.005\n",
        "Estación;Gravedad;Error\n007;979000,123;0,005\n",
        "station,g (µGal),sd\n007,979000123,5\n",
        "station,gravity_ugal,sd_ugal\n007,979000123,5\n",
        "007 979000.123 0.005\n008 979001.123 0.005\n",
    ],
)
def test_fixed_values(saved, text):
    row = geogis.read_fixed(saved(text)).iloc[0]
    assert row["station"] == "007"
    assert list(row[["gravity", "gravity_sd"]]) == pytest.approx([979000.123, 0.005], 1e-12)


def test_a_fixed_value_without_a_station_is_named(saved):
    with pytest.warns(geogis.GeogisWarning, match="line 3"):
        assert len(geogis.read_fixed(saved("station,gravity\nA,979000.1\n,979001.1\nC,\n"))) == 1


def test_fixed_values_that_cannot_be_mgal(saved):
    with pytest.raises(geogis.InputError, match="µGal"):
        geogis.read_fixed(saved("station,gravity\nA,979000123\n"))


def test_calibration_of_version_1(saved):
    text = """{"format_version": 1, "meters": {"G013": {"scale": 1.0005, "scale_sd": 7e-5,
        "quadratic": 1e-8, "centre": 3000, "limits": [2000, 3000], "segment_scales": [1.0004]}}}"""
    found = geogis.read_calibration(saved(text, "calibration.json"))["G013"]
    assert (found.scale, found.quadratic, found.segment_scales) == (1.0005, 1e-8, (1.0004,))
    for old, new, cause in (('version": 1', 'version": 2', "later"), ('"scale"', '"k"', "not a")):
        with pytest.raises(geogis.InputError, match=cause):
            geogis.read_calibration(saved(text.replace(old, new), "calibration.json"))


def test_calibration_as_a_bare_line():
    path = shared("field/qaztrf_ties/calibration_factors/22090450.txt")
    found = geogis.read_calibration(path)["22090450"]
    assert (found.scale, found.scale_sd) == (1.000181, 0.000007)


def test_time_that_runs_backward_is_named(saved):
    def book(times, later_dates):
        dates = ["25/03/2024", *[later_dates] * 4]
        rows = (f"{s};{d};{t};3000,5\n" for s, d, t in zip("ABCDA", dates, times, strict=True))
        return saved("estación;fecha;hora;lectura\n" + "".join(rows))

    twelve_hours = book(["8:00", "10:00", "12:00", "2:00", "4:00"], "25/03/2024")
    with pytest.warns(geogis.GeogisWarning, match=r"backward .* line 5 \(station D\)"):
        geogis.read_readings(twelve_hours, utc_offset=-3)
    past_midnight = book(["20:00", "22:00", "00:00", "02:00", "04:00"], "")
    with pytest.raises(geogis.InputError, match=r"backward .* line 4"):
        geogis.read_readings(past_midnight, utc_offset=-3)


def test_heights_that_may_be_the_meters_are_doubted(saved):
    path = saved("estación;fecha;hora;lectura;altura\nA;25/03/2024;8:00;3000,5;0,25\n")
    with pytest.warns(geogis.GeogisWarning, match="instrument_height"):
        geogis.read_readings(path, utc_offset=-3)


@pytest.mark.parametrize("unit", ["(in)", "[in.]", "inches", "(pulgadas)"])
def test_a_sensor_height_in_inches(unit, saved):
    book = saved(f"station,time,reading,instrument height {unit}\nA,2024-03-10 12:00,3000.5,10\n")
    assert geogis.read_readings(book, utc_offset=0)["instrument_height"][0] == pytest.approx(0.254)
