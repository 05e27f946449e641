"""No number that can be typed ends in a traceback.

Values that a declaration refuses cost nothing, and are tried on every option of every tool. The
others run the tool, so each is tried on one of the tools that share the option. With
GEOGIS_ALL_EXTREMES=1 they are tried on all, with the largest and smallest numbers allowed too.
"""

import os
import shlex
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import geogis
from geogis.cli import geogis as command
from geogis.core.messages import silenced
from geogis.tools.framework.declare import Bounds, Number, Numbers, all_tools
from geogis.tools.framework.run import execute
from tests.support import SAMPLES

ALL = bool(os.environ.get("GEOGIS_ALL_EXTREMES"))
NUMERIC = {
    name: found
    for name, tool in all_tools().items()
    if (found := [p for p in tool.parameters if isinstance(p.kind, Number | Numbers)])
}
# A tool with few options is a quick one.
BY_COST = sorted(NUMERIC, key=lambda name: len(all_tools()[name].parameters))
TRIED_ON = {(p.name, p.kind): name for name in BY_COST[::-1] for p in NUMERIC[name]}
# A list of another length is refused before its numbers are used.
LENGTHS = {"at": 3, "colour_range": 2, "origin": 3, "pole": 2, "through": 4}


def given(name):
    """The example's arguments, by keyword."""
    words = shlex.split(all_tools()[name].example)
    context = command.get_command(None, name).make_context(name, words)
    return {k: v for k, v in context.params.items() if k not in ("overwrite", "quiet", "json")}


def typed(parameter, value):
    if isinstance(parameter.kind, Bounds):
        return [value, value, "1", "1"]
    return ",".join([value, *["0.5"] * (LENGTHS.get(parameter.name, 1) - 1)])


def refused(p):
    values = ["nan", "inf"]
    if not p.name.endswith("nodata"):
        values += ["1e300", "-1e300", "1e30"] + ["1e-300"] * (not isinstance(p.kind, Bounds))
    by_sign = {"positive": ["0", "-1"], "not negative": ["-1"]}
    return values + by_sign.get(getattr(p.kind, "sign", ""), [])


@pytest.mark.parametrize("name", NUMERIC)
def test_what_is_beyond_any_use_is_refused_at_once(name):
    example = given(name)
    for p in NUMERIC[name]:
        for value in refused(p):
            with pytest.raises(geogis.InputError, match=r"^`.*` must be"):
                execute(all_tools()[name], example | {p.name: typed(p, value)}, False)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return shutil.copytree(SAMPLES, tmp_path_factory.mktemp("extremes") / "samples")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", NUMERIC if ALL else sorted({*TRIED_ON.values()}))
def test_the_rest_gives_a_result_or_a_clear_error(name, samples, tmp_path, monkeypatch):
    monkeypatch.chdir(samples)
    example = given(name)
    for p in (
        NUMERIC[name] if ALL else [p for p in NUMERIC[name] if TRIED_ON[p.name, p.kind] == name]
    ):
        values = ["0", "-1", *["1e300", "-1e300"] * p.name.endswith("nodata")]
        for value in [v for v in values + ["1e15", "-1e15", "1e-15"] * ALL if v not in refused(p)]:
            if example[p.name] is None and float(value) == p.default:
                continue  # That is the example itself, which has its own test.
            out = tmp_path / f"{p.name}{value}" / Path(example["out"]).name
            with silenced(), suppress(geogis.GeogisError):
                execute(all_tools()[name], example | {p.name: typed(p, value), "out": out}, False)
                assert out.exists()
                continue
            assert not out.parent.exists(), (p.name, value)
