"""What can be checked of later versions without running them: QGIS's stubs, and PyQt6."""

import ast
import re
import runpy
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from unittest import mock

import pytest

import geogis
from tests.support import ROOT

TREES = {p.name: ast.parse(p.read_text("utf-8")) for p in (ROOT / "qgis_plugin").glob("*.py")}


def chains(tree):
    """Each whole ``A.b.c`` in a module, also where a local name stands for its start."""
    aliases = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign):
            sides = node.targets[0], node.value
            for name, value in zip(
                *(getattr(side, "elts", [side]) for side in sides), strict=False
            ):
                if isinstance(name, ast.Name) and re.fullmatch(r"[\w.]+", ast.unparse(value)):
                    aliases.setdefault(name.id, ast.unparse(value).split("."))
    inner = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and id(node) not in inner:
            names = ast.unparse(node).removeprefix("core.").split(".")
            for _ in range(2):
                names = aliases.get(names[0], names[:1]) + names[1:]
            if all(name.isidentifier() for name in names):
                yield names


def imported(tree, package):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and re.fullmatch(package, node.module or ""):
            yield from ((node.module, alias.name) for alias in node.names)


@pytest.fixture(scope="module")
def stubs():
    """For each dotted name in the stubs, the bases of that class."""
    known = {}
    for module in ("_core", "_gui"):
        text, owners = distribution("qgis-stubs").locate_file(f"qgis-stubs/{module}.pyi"), []
        pattern = r"(?m)^( *)(?:class (\w+)(?:\((.*)\))?:|def (\w+)|(\w+)(?: =|:))"
        for indent, kind, bases, *member in re.findall(pattern, text.read_text("utf-8")):
            owners[len(indent) // 4 :] = [kind or "".join(member)]
            known[".".join(owners)] = re.findall(r"Qgs\w+", bases)
    return known


def in_stubs(names, stubs):
    inherited = (in_stubs([base, *names[1:]], stubs) for base in stubs.get(names[0], ()))
    return ".".join(names) in stubs or any(inherited)


def test_every_name_of_qgis_is_in_its_stubs(stubs):
    used = {(name,) for tree in TREES.values() for _, name in imported(tree, r"qgis\.(core|gui)")}
    used |= {tuple(c) for tree in TREES.values() for c in chains(tree) if re.match("Qgi?s", c[0])}
    assert ("QgsLayoutItemMapGrid", "BorderSide", "Left") in used
    absent = [names for names in used if not in_stubs(list(names), stubs)]
    assert [names for names in absent if not names[0].endswith("Exception")] == []  # None is there.


def test_every_enum_that_has_moved_has_a_spelling_in_the_stubs(stubs, monkeypatch):
    class Name(str):
        def __getattr__(self, member):
            name = f"{self}.{member}".lstrip(".")
            if name not in stubs:
                raise AttributeError(name)
            return Name(name)

    qt = mock.Mock()
    modules = {"qgis": qt, "qgis.core": Name(), "qgis.PyQt": qt, "qgis.PyQt.QtCore": qt}
    qt.core = modules["qgis.core"]
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    found = runpy.run_path(str(ROOT / "qgis_plugin" / "compat.py"))
    assert found["POINT"] == "Qgis.GeometryType.Point"
    assert found["ADVANCED"] == "Qgis.ProcessingParameterFlag.Advanced"


def test_the_panels_under_pyqt6(tmp_path):
    """In a process of its own, so that Qt stays out of the other tests."""
    used = {
        ".".join([module.rpartition(".")[2], *chain])
        for tree in TREES.values()
        for module, name in imported(tree, r"qgis\.PyQt\.Qt\w+")
        for chain in ([name], *(c for c in chains(tree) if c[0] == name))
        if name != "QVariant"  # QGIS gives it back its types.
    }
    assert "QtCore.Qt.MouseButton.LeftButton" in used
    archive = geogis.build_qgis_plugin(tmp_path / "plugin.zip")
    words = [sys.executable, Path(__file__).with_name("under_qt6.py"), archive, *used]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
