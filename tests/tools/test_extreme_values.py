"""No number that can be typed ends in a traceback."""

import shlex

import pytest

import geogis
from geogis.cli import geogis as command
from geogis.tools.framework.declare import Bounds, Number, Numbers, all_tools
from geogis.tools.framework.run import execute

NUMERIC = {
    name: [p for p in tool.parameters if isinstance(p.kind, Number | Numbers)]
    for name, tool in all_tools().items()
}


def given(name):
    """The example's arguments, by keyword."""
    words = shlex.split(all_tools()[name].example)
    context = command.get_command(None, name).make_context(name, words)
    return {key: value for key, value in context.params.items() if key not in SWITCHES}


SWITCHES = ("overwrite", "quiet", "json")


def typed(parameter, value):
    return [value, value, "1", "1"] if isinstance(parameter.kind, Bounds) else value


@pytest.mark.parametrize("name", [name for name in NUMERIC if NUMERIC[name]])
def test_what_is_beyond_any_use_is_refused_at_once_by_name(name):
    example = given(name)
    for p in NUMERIC[name]:
        for value in ("nan", "inf", "1e300", "-1e300", "1e-300", "1e30"):
            marks_blanks = p.name.endswith("nodata") and value not in ("nan", "inf")
            if not (marks_blanks or (isinstance(p.kind, Bounds) and value == "1e-300")):
                with pytest.raises(geogis.InputError, match=f"`.*{p.name.split('_')[-1]}.*` must"):
                    execute(all_tools()[name], example | {p.name: typed(p, value)}, False)
