"""Tables as people save them give the clean file's result, or a message with the way out."""

import contextlib
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import geogis
from geogis.tables.columns import numbers, require_column
from geogis.tables.rows import row_place

ROWS = [
    ["estación", "lon", "lat", "cota", "g_obs"],
    ["007", "-67.25", "-38.5", "1500.25", "979600.123"],
    ["Peñón", "-67.3", "-38.625", "-0.05", "979950.5"],
    ["101", "-67.125", "-38.4", "312", "979890"],
]


def text(separator=",", decimal=".", rows=ROWS):
    return "".join(separator.join(row).replace(".", decimal) + "\n" for row in rows)


def assert_clean(frame):
    assert list(frame[require_column(frame, "station")]) == ["007", "Peñón", "101"]
    for at, role in enumerate(["longitude", "latitude", "height", "gravity"], 1):
        assert list(numbers(frame, require_column(frame, role))) == [float(r[at]) for r in ROWS[1:]]


FORMS = {
    "plain": text(),
    "semicolons and decimal commas": text(";", ","),
    "tabs": text("\t"),
    "tabs and decimal commas": text("\t", ","),
    "bars": text(" | "),
    "blanks": text("   "),
    "blanks and decimal commas": text(" ", ","),
    "quoted decimal commas": text(rows=[[f'"{c}"'.replace(".", ",") for c in r] for r in ROWS]),
    "thousands": text(";", ",").replace("979", "979.").replace("1500", "1.500"),
    "thousands by blanks": text(";", ",").replace("979", "979\u00a0"),
    "typographic minus": text().replace("-", "−"),
    "title": "Relevamiento Curacó, 1972\nFecha: 3/4/1972\n\n" + text(),
    "padded title": "Relevamiento;;;;\nDensidad;2,67;;;\n;;;;\n" + text(";", ","),
    "comments": "# made by hand\n#" + text() + "# the end\n",
    "blank rows": text().replace("\n", "\n\n,,,,\n"),
    "trailing separators": text().replace("\n", ",\n"),
    "declared separator": "sep=;\n" + text(";"),
    "units row": text(rows=[ROWS[0], ["", "deg", "deg", "m", "mGal"], *ROWS[1:]]),
    "units in the header": text()
    .replace("cota", "COTA (m s.n.m.)")
    .replace("g_obs", "G obs [mGal]"),
    "ruled header": text(" ", rows=[ROWS[0], ["-----"] * 5, *ROWS[1:]]),
    "header printed twice": text(rows=[*ROWS[:2], ROWS[0], *ROWS[2:]]),
    "names from a spreadsheet": text().replace("101,", "101.0,"),
    "Windows line ends": text().replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": text().replace("\n", "\r"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_text(form, saved):
    assert_clean(geogis.read_table(saved(FORMS[form])))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_encodings(encoding, saved):
    assert_clean(geogis.read_table(saved(text(), encoding=encoding)))


def test_a_stray_byte_does_not_garble_a_utf8_file(saved):
    path = saved(text())
    path.write_bytes(path.read_bytes().replace(b"101", b"101\xf1"))
    with pytest.raises(geogis.InputError, match=r"line 4 .*`encoding`"):
        geogis.read_table(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_notes_a_title_and_numbers_stored_either_way(tmp_path):
    rows = [["Campaña 1972"], [], ROWS[0], ["007", -67.25, -38.5, "1500,25", 979600.123]]
    rows += [ROWS[2][:1] + [float(c) for c in ROWS[2][1:]], [101, -67.125, -38.4, 312, 979890]]
    frame = geogis.read_table(workbook(tmp_path / "a.xlsx", notas=[["léame"]], datos=rows))
    assert_clean(frame)
    assert row_place(frame, 1) == "line 5"


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", norte=ROWS, sur=ROWS)
    with pytest.raises(geogis.InputError, match=r"norte, sur.*`layer`"):
        geogis.read_table(path)
    assert_clean(geogis.read_table(path, layer="SUR"))


def test_a_name_that_ends_in_a_digit_is_not_half_a_decimal_number(saved):
    frame = geogis.read_table(saved("station,gravity\nBase 1,979000\n"))
    assert frame.to_numpy().tolist() == [["Base 1", 979000]]


def test_a_row_of_dashes_under_unknown_names_is_not_the_header(saved):
    frame = geogis.read_table(saved("body,distance,depth\n-,-,-\nA,1.5,2\nB,3.5,4\n"))
    assert list(frame["depth"]) == [2, 4]


def test_no_header_loses_no_row(saved):
    frame = geogis.read_table(saved(text(rows=ROWS[1:])))
    assert list(frame["column_4"]) == [1500.25, -0.05, 312]
    assert frame["column_1"][0] == "007"


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 1234), ("point", 1.234)])
def test_a_mark_that_could_be_either_is_asked_about(decimal, expected, saved):
    path = saved("station;cota\nA;1.234\nB;2.500\n")
    with pytest.raises(geogis.InputError, match=r"line 2.*`decimal`"):
        numbers(geogis.read_table(path), "cota")
    assert geogis.read_table(path, decimal=decimal)["cota"][0] == expected


def test_one_cell_typed_with_the_other_mark_is_read_where_it_can_mean_one_thing(saved):
    frame = geogis.read_table(saved("station;cota\nA;12,5\nB;13,25\nC;14.5\n"))
    assert list(numbers(frame, "cota")) == [12.5, 13.25, 14.5]
    with pytest.raises(geogis.InputError, match=r"line 4 \(station C\) '1.450'.*`decimal`"):
        numbers(geogis.read_table(saved("station;cota\nA;12,5\nB;13,25\nC;1.450\n")), "cota")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("station,x,y\n", "no rows of data"),
        (text().replace("1500.25", "1500,25"), "Line 2 .* 6 cells where the table has 5"),
        (text(" ").replace(" -0.05", ""), "Line 3 .* 4 cells"),
        (text().replace("007", '"007'), "quote .* line 2"),
        ("\x89PNG\0\0\0\1", "not a text file"),
        ("PK\3\4 cut short", "Cannot read the workbook"),
    ],
)
def test_broken_files_are_refused(content, message, saved):
    with pytest.raises(geogis.InputError, match=message):
        geogis.read_table(saved(content))


def test_rows_that_are_set_aside_or_short_are_reported(saved):
    with pytest.warns(geogis.GeogisWarning, match="start with # .* line 3"):
        assert len(geogis.read_table(saved(text().replace("Peñón", "#Peñón")))) == 2
    with pytest.warns(geogis.GeogisWarning, match="Line 3 .* fewer than 5 cells"):
        assert len(geogis.read_table(saved(text().replace(",-0.05", "")))) == 3


def test_two_columns_for_one_role_need_a_choice(saved):
    with pytest.raises(geogis.InputError, match=r"H, h.*`height`"):
        require_column(geogis.read_table(saved("station,H,h\nA,1,21\n")), "height")


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), (" ", ".")])
@pytest.mark.parametrize("irregular", [False, True])
def test_large_files_are_read_exactly(separator, decimal, irregular, saved):
    values = np.random.default_rng(0).uniform(-1e6, 1e6, (20_000, 2))
    table = pd.DataFrame(values, columns=["x", "y"]).assign(
        station=[f"{n:05}" for n in range(20_000)]
    )
    content = "Title\n" + table.to_csv(sep=separator, decimal=decimal, index=False)
    frame = geogis.read_table(
        saved(content.replace("00500\n", "00500\n\n" if irregular else "00500\n"))
    )
    assert (frame[["x", "y"]].to_numpy() == values).all()
    assert list(frame["station"]) == list(table["station"])
    assert row_place(frame, 19_999) == f"line {20_002 + irregular}"


@pytest.mark.parametrize("seed", range(4))
def test_mangled_text_is_read_or_refused_but_never_crashes(seed, saved):
    random, read = np.random.default_rng(seed), 0
    pieces = [*',;\t"#\n\n .-e0\0ñ', "nan", "inf", "1e999", "geometry", "station", "\n#\n", "(m)"]
    for form in list(FORMS.values()) * 6:
        for _ in range(random.integers(1, 5)):
            at, cut = random.integers(len(form) + 1), random.choice([0, 0, 1, 5, 60, 500])
            form = form[:at] + pieces[random.integers(len(pieces))] + form[at + cut :]
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(geogis.GeogisError):
            geogis.compute_anomalies(geogis.read_stations(saved(form), 4326))
            read += 1
    assert read > 5


def test_a_first_row_with_a_gap_is_not_the_header(saved):
    table = geogis.read_table(saved("station,rise,visit\nA,0.5,\nB,1.5,2\nC,2.5,2\n"))
    assert list(table.columns) == ["station", "rise", "visit"]
    assert list(table["rise"]) == [0.5, 1.5, 2.5]


@pytest.mark.parametrize("gap", ["", "n/a", "NA"])
def test_a_gap_in_the_first_row_does_not_make_it_the_header(saved, gap):
    table = geogis.read_table(saved(f"lugar,uno,dos\nA,1500,{gap}\nB,1600,21.5\nC,1700,23"))
    assert list(table["uno"]) == [1500, 1600, 1700]
