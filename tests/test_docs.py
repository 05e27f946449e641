"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import shutil

import pytest

from tests.support import ROOT, SAMPLES

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])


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


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda p: p.name
)
def test_examples_run(page, cli, tmp_path, blank_pictures):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            cli(*example)
            assert (
                "--out" not in example or (tmp_path / example[example.index("--out") + 1]).exists()
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), (
        "run scripts/reference.py"
    )
