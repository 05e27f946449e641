"""A program written against any release keeps working. freeze.py recorded what each one had."""

import json
import shutil
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import geogis
from tests.released import describe
from tests.support import SAMPLES

RELEASES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/surface.json"))
}
library, results = cache(describe.library), cache(describe.library_results)


def each(part):
    entries = [
        pytest.param(name, entry, id=f"{version}-{name}")
        for version, surface in RELEASES.items()
        for name, entry in surface[part].items()
    ]
    return pytest.mark.parametrize(("name", "then"), entries)


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    return describe.commands(tmp_path_factory.mktemp("plugin"))


# The one default that has changed. A fixed 0.8 mGal let a blunder of a hundred times the noise
# through on a microgravity survey, so it now follows the noise. A tolerance that is given holds.
CORRECTED = {
    "screen_stations": "tolerance",
    "make_maps": "tolerance",
    "screen": "--tolerance",
    "map": "--tolerance",
}


def check_arguments(then, now):
    named = [p for p in then if not p["kind"].startswith("VAR_")]
    assert [p for p in named if p not in now] == []
    placed = [p for p in then if p["kind"].startswith(("POSITIONAL", "VAR_POSITIONAL"))]
    assert now[: len(placed)] == placed
    added = [p for p in now if p not in then and not p["kind"].startswith("VAR_")]
    assert [p for p in added if "default" not in p] == []


def test_the_first_release_is_frozen():
    assert "0.1.0" in RELEASES


@each("names")
def test_name_is_still_exported(name, then):
    assert name in (geogis.__all__ if then else library())


@each("library")
def test_function_or_class_takes_and_has_the_same(name, then):
    now = library()[name]
    arguments = [
        p | {"default": None} if p["name"] == CORRECTED.get(name) else p
        for p in then.get("arguments", [])
    ]
    check_arguments(arguments, now.get("arguments", []))
    for part in ("bases", "attributes"):
        assert set(then.get(part, [])) <= set(now.get(part, []))
    for method, arguments in then.get("methods", {}).items():
        check_arguments(arguments, now["methods"][method])


# The keywords that 0.1.0 took as **options, and passed on.
PASSED_ON = {
    "calibrate_meters": ("adjust_network", ()),
    "make_maps": ("grid_stations", ("value",)),
}


@pytest.mark.parametrize("name", PASSED_ON)
def test_keywords_that_were_passed_on_are_still_taken(name):
    inner, own = PASSED_ON[name]
    now = library()[name]["arguments"]
    wanted = {p["name"] for p in RELEASES["0.1.0"]["library"][inner]["arguments"]} - set(own)
    assert now[-1]["kind"] == "VAR_KEYWORD" or wanted <= {p["name"] for p in now}


@each("results")
def test_result_keeps_its_columns(name, then):
    assert set(then) <= set(results()[name])


@each("commands")
def test_command_keeps_its_options_and_the_order_of_their_choices(name, then, commands):
    now = commands[name]
    for word, facts in then.items():
        today = now[word]
        choices = facts.get("choices", [])
        assert today.get("choices", [])[: len(choices)] == choices, word
        assert facts.get("required") or not today.get("required"), word
        kept = {fact: facts[fact] for fact in facts if fact not in ("choices", "required")}
        kept |= {"default": None} if word == CORRECTED.get(name) else {}
        assert {fact: today[fact] for fact in kept} == kept, word
    inputs = [word for word in then if not word.startswith("-")]
    assert [word for word in now if not word.startswith("-")][: len(inputs)] == inputs
    assert [word for word in now if word not in then and now[word].get("required")] == []


# An example that several releases share is run once.
EXAMPLES = defaultdict(list)
for release in RELEASES.values():
    for tool, example in release["examples"].items():
        EXAMPLES[tool, example["words"]] += example["writes"].items()


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(("name", "words"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_command_writes_the_same_files_and_columns(name, words, tmp_path):
    now = describe.outputs(name, words, shutil.copytree(SAMPLES, tmp_path / "samples"))
    for file, columns in EXAMPLES[name, words]:
        assert set(columns) <= set(now[file]), file
