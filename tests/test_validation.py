"""The validation page lists every test that measures, and is never written with a gap."""

import json
import runpy
from xml.sax.saxutils import quoteattr

import pytest

from tests.support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "validation.py"))
BLANK, TEST = "Prose\n<!-- figures: a/ -->\nold\n<!-- end -->\n", ("a/test_b.py", "test_c")


def written(saved, *cases, blank=BLANK):
    text = ""
    for n, (value, outcome) in enumerate(cases):
        entry = {"what": "Tide", "against": "X", "value": value, "unit": "µGal", "digits": 2}
        text += f'<testcase classname="tests.a.test_b" name="test_c[{n}]"><properties>'
        text += f'<property name="figure" value={quoteattr(json.dumps(entry))}/>'
        text += f"</properties>{outcome}</testcase>"
    figures = SCRIPT["read_record"](saved(f"<testsuite>{text}</testsuite>", "record.xml"))
    return SCRIPT["page"](blank, [TEST], figures)


@pytest.mark.parametrize(
    ("value", "text"), [(0.4449, "0.44"), (-5.14, "−5.1"), (9.96e-7, "1.0 × 10⁻⁶"), (4424, "4424")]
)
def test_a_row_shows_the_worst_case(saved, value, text):
    page = written(saved, (1e-9, ""), (value, ""))
    assert f"| Tide | X | {text} µGal | `test_c` |" in page
    assert page.startswith("Prose")
    assert "old" not in page


@pytest.mark.parametrize("cases", [[], [(1, ""), (2, "<failure/>")], [(1, "<skipped/>")]])
def test_a_missing_figure_stops_it(saved, cases):
    with pytest.raises(SystemExit, match="test_c gave no figure"):
        written(saved, *cases)


def test_a_figure_with_no_table_stops_it(saved):
    with pytest.raises(SystemExit, match="belongs to 0 tables"):
        written(saved, (1, ""), blank="Prose")


def test_the_page_names_every_test_that_measures():
    page = SCRIPT["PAGE"].read_text(encoding="utf-8")
    missing = [name for _, name in SCRIPT["measuring_tests"]() if f"`{name}`" not in page]
    assert missing == [], "run scripts/validation.py"
