"""The manual's examples run, its links lead somewhere, and its reference is current."""

import ast
import re
import runpy
import shlex
import shutil
from functools import cache
from pathlib import Path

import pytest

from tests.support import ROOT, SAMPLES

DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("README*.md"), *DOCS.rglob("*.md")])
SPANISH = [page for page in PAGES if page.name.endswith(".es.md")]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "tutorials.py"))
NUMBER = re.compile(r"\d+\.\d+")


def name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def examples(page):
    """The Python blocks and ``geogis`` command lines of a page, in order."""
    text = page.read_text(encoding="utf-8")
    for kind, block in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            yield block
        else:
            lines = block.replace("\\\n", " ").splitlines()
            yield from (
                shlex.split(ln, comments=True)[1:] for ln in lines if ln.startswith("geogis ")
            )


def shown_output(page):
    """What a tutorial says that each command prints."""
    steps = SCRIPT["STEP"].findall(page.read_text(encoding="utf-8")) if page in TUTORIALS else []
    return {tuple(shlex.split(line)[1:]): output for line, block, output in steps if block}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in SPANISH and any(examples(page))], ids=name
)
def test_examples_run(page, cli, tmp_path, blank_pictures):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    names, shown = {}, shown_output(page)
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
            continue
        printed = cli(*example)
        assert "--out" not in example or (tmp_path / example[example.index("--out") + 1]).exists()
        if (expected := shown.pop(tuple(example), None)) is not None:
            printed = SCRIPT["shortened"](printed.replace("\\", "/"))
            stale = "run scripts/tutorials.py, and read the text around the new output"
            assert NUMBER.sub("#", printed) == NUMBER.sub("#", expected), stale
            ours, theirs = ([*map(float, NUMBER.findall(text))] for text in (printed, expected))
            assert ours == pytest.approx(theirs, rel=0.05), stale  # Some have only two digits.
    assert not shown


@pytest.mark.parametrize("page", SPANISH, ids=name)
def test_a_spanish_page_has_the_examples_of_the_english_one(page):
    def bare(example):
        if isinstance(example, str):
            return example
        if example[0] == "qgis-plugin":
            return example[:2]
        return [word for word in example if word not in ("--language", "es")]

    english = page.with_name(page.name.replace(".es.md", ".md"))
    assert [*map(bare, examples(page))] == [*map(bare, examples(english))]
    assert len(shown_output(page)) == len(shown_output(english))
    assert page not in TUTORIALS or all(words[-1] == "es" for words in examples(page))


@cache
def wordings():
    """Every text in the source, with nothing where a value is filled in."""
    texts = []
    for path in (ROOT / "geogis").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        texts += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    return "\n".join(texts)


@pytest.mark.parametrize("page", TUTORIALS, ids=name)
def test_the_warnings_that_a_tutorial_quotes_exist(page):
    quotes = re.findall(r"^\| \*(.+?)\* \|", page.read_text(encoding="utf-8"), re.MULTILINE)
    parts = [part.strip() for quote in quotes for part in quote.split("…")]
    assert [part for part in parts if part not in wordings()] == []


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_picture_is_shown_and_small():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for picture in (DOCS / "images").iterdir():
        assert f"images/{picture.name})" in text
        assert picture.stat().st_size < 200_000, picture.name


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), (
        "run scripts/reference.py"
    )


def test_the_samples_are_copied_whole(cli):
    def files(folder):
        paths = (p for p in folder.rglob("*.*") if p.suffix not in (".pyc", ".xml"))
        return {p.relative_to(folder): p.read_bytes() for p in paths if p.name[0] != "."}

    assert "sample_layers" in cli("samples")
    assert files(Path("sample_layers")) == files(SAMPLES)


def test_copying_the_samples_again_spares_what_the_user_changed(cli):
    cli("samples", "--out", "año 1/mine")
    base = Path("año 1/mine/contractor/base.csv")
    base.write_text("mine")
    assert "--overwrite" in cli("samples", "--out", "año 1/mine", status=2)
    assert base.read_text() == "mine"
    assert "Se escribió" in cli("samples", "--out", "año 1/mine", "--overwrite", "--language", "es")
    assert base.read_bytes() == (SAMPLES / "contractor" / "base.csv").read_bytes()
    assert "Error" in cli("samples", "--out", base, status=2)


def test_the_help_says_how_to_start_in_either_language(cli):
    assert "Empiece con" in cli("--language", "es", "--help")
    assert re.search(r"Start with.*\n  samples ", cli("--help"), re.DOTALL)


@pytest.mark.parametrize("words", ["--language es --help", "--help --language=es"])
def test_the_language_may_follow_the_tool_in_asking_for_help(cli, words):
    assert cli("map", *words.split()) == cli("--language", "es", "map", "--help")
    assert "Ejemplo" not in cli("map", "--help")


def test_a_resampled_raster_says_the_unit_of_its_cells(cli):
    words = "transform", SAMPLES / "basin" / "anomaly.tif", "--to"
    assert "of 0.01°." in cli(*words, "EPSG:4221", "--spacing", 0.01, "--out", "a.tif")
    assert "of 900 m." in cli(*words, "EPSG:5345", "--spacing", 900, "--out", "b.tif")
