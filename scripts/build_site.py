"""Build the manual as a site in build/site/. Any warning, broken link or missing anchor fails it.

The pages in docs/ are plain Markdown, so that they read well in the repository. What only Sphinx
needs is added to a copy of them:

- The menu. Each section of index.md is a part of it, with the pages that the section links to.
  A page that index.md does not name is an error.
- A page of the Python reference for each subject, from ``geogis.__all__``.
- The pages at the top of the repository, and the samples, that the manual links to.
"""

import inspect
import re
import shutil
import sys
from pathlib import Path

from reference import SUBJECTS
from sphinx.cmd.build import build_main

import geogis

ROOT = Path(__file__).resolve().parents[1]
SOURCE, SITE = ROOT / "build" / "pages", ROOT / "build" / "site"
FROM_THE_TOP = ("CHANGELOG.md", "CONTRIBUTING.md")


def edit(page: Path, change) -> None:
    page.write_text(change(page.read_text(encoding="utf-8")), encoding="utf-8")


def toctree(pages, *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def with_menu(index: str) -> str:
    seen = set()
    for section in re.split(r"^## ", index, flags=re.MULTILINE)[1:]:
        linked = dict.fromkeys(re.findall(r"\]\((?:\.\./)?([^)#:]+)\.md\)", section))
        if pages := [page for page in linked if page not in seen]:
            index += toctree(pages, ":hidden:", f":caption: {section.splitlines()[0]}")
        seen.update(pages)
    return index


def python_reference() -> str:
    """Write the page of each subject, and return their list."""
    subjects: dict[str, list[str]] = {title: [] for title in SUBJECTS.values()}
    for name in sorted(geogis.__all__, key=str.lower):
        member = getattr(geogis, name)
        entry = f".. autofunction:: geogis.{name}\n"
        if inspect.isclass(member):
            entry = f".. autoclass:: geogis.{name}\n   :members:\n"
        subjects[SUBJECTS[member.__module__.split(".")[1]]].append(entry)
    pages = {title: f"api/{title.lower().replace(' ', '-')}" for title in subjects}
    (SOURCE / "api").mkdir()
    for title, entries in subjects.items():
        text = "\n".join([title, "=" * len(title), "", ".. currentmodule:: geogis", "", *entries])
        (SOURCE / f"{pages[title]}.rst").write_text(text, encoding="utf-8")
    return toctree(pages.values(), ":maxdepth: 2")


def gather() -> None:
    no_pages = shutil.ignore_patterns("*.md")
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE)
    shutil.copytree(ROOT / "sample_layers", SOURCE / "sample_layers", ignore=no_pages)
    to_the_top = rf"\]\(\.\./((?:\.\./)*(?:{'|'.join(FROM_THE_TOP)}|sample_layers/))"
    for page in SOURCE.rglob("*.md"):
        edit(page, lambda text: re.sub(to_the_top, r"](\1", text))
    for name in FROM_THE_TOP:
        edit(Path(shutil.copy(ROOT / name, SOURCE)), lambda text: text.replace("](docs/", "]("))
    edit(SOURCE / "index.md", with_menu)
    edit(SOURCE / "api.md", lambda text: text + python_reference())


if __name__ == "__main__":
    gather()
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(SOURCE / ".doctrees")]
    if status := build_main([*options, str(SOURCE), str(SITE)]):
        sys.exit(status)
    print(f"Wrote {SITE / 'index.html'}")
