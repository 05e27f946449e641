"""Measure the figures of docs/validation.md again: python scripts/validation.py [RECORD.xml ...]

With no argument it runs the tests that record a figure. Given the record of a test run
(pytest --junitxml RECORD.xml), it runs nothing. Of several records, the later one holds.

The page's prose is edited by hand. Each table stands between a comment that names test files or
folders, <!-- figures: survey/test_tides.py -->, and <!-- end -->.
"""

import ast
import json
import math
import platform
import re
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
PAGE, TESTS = ROOT / "docs" / "validation.md", ROOT / "tests"
TABLE = re.compile(r"(<!-- figures: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
STAMP = re.compile(r"(<!-- measured -->\n).*?(<!-- end -->)", re.DOTALL)
LIBRARIES = ("numpy", "scipy", "pyproj", "harmonica", "verde", "boule")
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Test = tuple[str, str]  # A file under tests/, and a function in it.


def measuring_tests() -> list[Test]:
    """The tests that take the fixture ``figure``, in the order of their files."""
    return [
        (path.relative_to(TESTS).as_posix(), node.name)
        for path in sorted(TESTS.rglob("test_*.py"))
        if "figure(" in (text := path.read_text(encoding="utf-8"))
        for node in ast.parse(text).body
        if isinstance(node, ast.FunctionDef)
        and node.name.startswith("test_")
        and any(argument.arg == "figure" for argument in node.args.args)
    ]


def read_record(path: Path) -> dict[Test, list[dict]]:
    """Each test's figures. A test has none if one of its cases failed or was skipped."""
    figures, spoiled = {}, set()
    for case in sorted(ElementTree.parse(path).iter("testcase"), key=lambda c: c.get("name")):
        file = case.get("classname").removeprefix("tests.").replace(".", "/") + ".py"
        test = file, case.get("name").partition("[")[0]
        if any(child.tag in ("failure", "error", "skipped") for child in case):
            spoiled.add(test)
        figures.setdefault(test, []).extend(
            json.loads(one.get("value")) for one in case.iterfind(".//property[@name='figure']")
        )
    return figures | {test: [] for test in spoiled}


def shown(value: float, unit: str, digits: int) -> str:
    power = int(f"{value:.{digits - 1}e}".partition("e")[2]) if math.isfinite(value) else 0
    if value == 0:
        text = "0"
    elif power < -4:
        text = f"{value / 10**power:.{digits - 1}f} × 10{str(power).translate(RAISED)}"
    else:
        text = f"{value:.{max(digits - 1 - power, 0)}f}"
    return text.replace("-", "−") + ("" if unit in ("", "%", "°", "″") else " ") + unit


def table(tests: list[Test], figures: dict[Test, list[dict]]) -> str:
    lines = ["| What | Compared with | Measured | Test |", "|---|---|---|---|"]
    for file, name in tests:
        rows = {}
        for one in figures[file, name]:  # The cases of a test share a row, which shows the worst.
            rows.setdefault((one["what"], one["against"]), []).append(one)
        for (what, against), cases in rows.items():
            worst = max(cases, key=lambda one: abs(one["value"]))
            value = shown(worst["value"], worst["unit"], worst["digits"])
            lines.append(f"| {what} | {against} | {value} | `{name}` |")
    files = ", ".join(dict.fromkeys(f"`tests/{file}`" for file, _ in tests))
    return "\n".join([*lines, "", f"These tests are in {files}."])


def under(places: str, tests: list[Test]) -> list[Test]:
    return [test for place in places.split() for test in tests if test[0].startswith(place)]


def page(text: str, tests: list[Test], figures: dict[Test, list[dict]]) -> str:
    """The page with its tables written again. It is never written with a figure missing."""
    placed = [test for found in TABLE.finditer(text) for test in under(found[2], tests)]
    faults = [
        f"{'::'.join(test)} belongs to {placed.count(test)} tables of {PAGE.name}, not to one."
        for test in tests
        if placed.count(test) != 1
    ] + [
        f"{'::'.join(test)} gave no figure: it failed, was skipped or was not run."
        for test in tests
        if not figures.get(test)
    ]
    if faults:
        raise SystemExit("\n".join([*faults, "The page is unchanged."]))
    return TABLE.sub(lambda m: f"{m[1]}\n{table(under(m[2], tests), figures)}\n\n{m[3]}", text)


def stamp(record: Path) -> str:
    day = next(ElementTree.parse(record).iter("testsuite")).get("timestamp")[:10]
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return (
        f"The figures were measured on {day}, on {platform.system()} with Python "
        f"{platform.python_version()},\n{libraries}."
    )


def main() -> None:
    tests, records = measuring_tests(), [Path(word) for word in sys.argv[1:]]
    if not all(record.is_file() for record in records):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        if not records:
            records = [Path(folder) / "record.xml"]
            options = ["-q", "-n", "auto", "-m", "validation", f"--junitxml={records[0]}"]
            subprocess.call([sys.executable, "-m", "pytest", *options], cwd=ROOT)
        figures = {test: found for one in records for test, found in read_record(one).items()}
        text = page(PAGE.read_text(encoding="utf-8"), tests, figures)
        text = STAMP.sub(lambda m: f"{m[1]}\n{stamp(records[-1])}\n\n{m[2]}", text)
    PAGE.write_text(text, encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE.relative_to(ROOT)} from {len(tests)} tests.")


if __name__ == "__main__":
    main()
