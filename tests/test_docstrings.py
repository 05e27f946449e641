"""Every public name has a whole numpydoc docstring, and its examples give what they print."""

import dataclasses
import doctest
import inspect
import re
import shutil

import pytest

import geogis
from tests.support import SAMPLES


def public():
    """The public functions and classes, and the methods and properties of those classes."""
    for name in geogis.__all__:
        thing = getattr(geogis, name)
        yield name, thing
        for member in vars(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_") and member not in inspect.get_annotations(thing):
                yield f"{name}.{member}", getattr(thing, member)


PUBLIC = dict(public())
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isroutine(thing)]
DATACLASSES = [name for name, thing in PUBLIC.items() if dataclasses.is_dataclass(thing)]


def docstring(name):
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def sections(name):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring(name), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The names in a section that have a type and a description. Starred ones need no type."""
    heads = re.findall(r"^(\S.*?)( : .*)?\n {4}\S", section, flags=re.MULTILINE)
    typed = [head for head, kind in heads if kind or head.startswith("*") or head == "None"]
    return sorted(name.lstrip("*") for head in typed for name in head.split(", "))


def test_every_name_starts_with_a_summary():
    summaries = {name: docstring(name).split("\n\n")[0] for name in PUBLIC}
    assert [name for name, text in summaries.items() if not text.endswith(".")] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_result_and_has_an_example(name):
    signature, found = inspect.signature(PUBLIC[name]), sections(name)
    assert entries(found.get("Parameters", "")) == sorted(set(signature.parameters) - {"self"})
    if signature.return_annotation not in (None, "None"):
        assert entries(found.get("Returns") or found.get("Yields", ""))
    assert ">>> " in found.get("Examples", "")


@pytest.mark.parametrize("name", DATACLASSES)
def test_a_class_describes_its_fields(name):
    found, fields = sections(name), dataclasses.fields(PUBLIC[name])
    described = entries(found.get("Attributes") or found.get("Parameters", ""))
    assert described == sorted(field.name for field in fields if not field.name.startswith("_"))
    # Sphinx takes the first of two attributes on one line for the type of the second.
    assert not re.findall(r"^\w+, .*", found.get("Attributes", ""), flags=re.MULTILINE)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return shutil.copytree(SAMPLES, tmp_path_factory.mktemp("docstrings"), dirs_exist_ok=True)


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>> " in docstring(name)])
def test_example(name, samples, monkeypatch):
    """It starts with no names, so it works as it stands when pasted into a console."""
    monkeypatch.chdir(samples)
    example = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.REPORT_ONLY_FIRST_FAILURE)
    report = []
    if runner.run(example, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
