"""Each rule has one owner. These tests fail when a second place starts to decide it."""

import ast
import dataclasses
import inspect
import re
from typing import get_args

import pytest

import geogis
from geogis.anomalies import formulas
from geogis.anomalies import options as anomaly_options
from geogis.anomalies.terrain.kernels import NEAR_ZONES
from geogis.cli import geogis as command
from geogis.core.colours import RAMPS
from geogis.core.messages import IN_PYTHON
from geogis.core.options import RasterStyle
from geogis.geodesy import geoid_fit
from geogis.geodesy import options as geodesy_options
from geogis.io.formats import RASTER_FORMATS
from geogis.io.options import RasterFormat
from geogis.mapping.filters.rings import OPERATORS
from geogis.mapping.options import RingOperator
from geogis.spatial import datum_shift, warp, zones
from geogis.spatial import options as spatial_options
from geogis.tables import angles, units
from geogis.tables import options as table_options
from geogis.tools.framework.declare import all_tools
from tests.support import ROOT

SOURCES = {
    path.relative_to(ROOT / "geogis").as_posix(): path.read_text(encoding="utf-8")
    for path in (ROOT / "geogis").rglob("*.py")
}
TOOLS = {name: text for name, text in SOURCES.items() if name.startswith("tools/")}


@pytest.mark.parametrize(
    ("pattern", "owners"),
    [
        (
            r"Transformer\.from_|TransformerGroup\(|\.to_crs\(|\bProj\(|\.warp import re",
            {"spatial/proj.py"},
        ),
        (r"\bkind_by_name\b.*:\n    return|ell\?ip", {"tables/heights.py"}),
        (r"(matches|find_column|require_column)\([^()]*, \"height\"", {"tables/heights.py"}),
        (r"(matches|find_column)\([^()]*, \"(suspect|verdict)\"", {"tables/selection.py"}),
        (r"% 360 - 180", {"core/arrays.py"}),
        (r"0\.3087691", {"spatial/earth.py"}),
        (r"\": 0\.3048", {"tables/units.py"}),
        (r"\*\*(vars|locals)\(|vars\(self\)", set()),
        (r"catch_warnings\(|simplefilter\(|filterwarnings\(", set()),
        (r"\.replace\(\"--", set()),
    ],
)
def test_only_its_owner_decides(pattern, owners):
    assert {name for name, text in SOURCES.items() if re.search(pattern, text)} == owners


def defaults(tree):
    """The name and the default of each parameter and each field of a dataclass."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            placed = [*node.args.posonlyargs, *node.args.args]
            names = placed[len(placed) - len(node.args.defaults) :]
            given = [*node.args.defaults, *node.args.kw_defaults]
            for name, default in zip([*names, *node.args.kwonlyargs], given, strict=True):
                yield node.name, name.arg, default
        elif isinstance(node, ast.ClassDef):
            for field in node.body:
                if isinstance(field, ast.AnnAssign):
                    yield node.name, field.target.id, field.value


def is_spelled_out(default):
    """Anything but a constant's name, or a default that means nothing was given."""
    return isinstance(default, ast.Constant | ast.Tuple) and bool(ast.literal_eval(default))


def test_a_tool_takes_its_defaults_from_the_subjects_options():
    spelled = [
        (file, owner, name)
        for file, text in TOOLS.items()
        if "framework" not in file
        for owner, name, default in defaults(ast.parse(text))
        if is_spelled_out(default)
    ]
    assert spelled == []


def test_a_public_function_takes_the_defaults_that_a_tool_has_from_there_too():
    offered = {
        (p.name, p.default) for tool in all_tools().values() for p in tool.parameters if p.default
    }
    spelled = [
        (owner, name)
        for text in SOURCES.values()
        for owner, name, default in defaults(ast.parse(text))
        if owner in geogis.__all__ and is_spelled_out(default)
        if (name, ast.literal_eval(default)) in offered
    ]
    assert spelled == []


def test_choices_are_literals():
    assert [name for name, text in TOOLS.items() if re.search(r"choices=\(", text)] == []


@pytest.mark.parametrize(
    ("literal", "table"),
    [
        (table_options.LengthUnit, units.LENGTH_UNITS),
        (table_options.GravityUnit, units.GRAVITY_UNITS),
        (table_options.Packing, angles.PACKED),
        (spatial_options.Resampling, warp.RESAMPLINGS),
        (spatial_options.Zones, zones.SYSTEMS),
        (geodesy_options.DatumModel, datum_shift.MODELS),
        (geodesy_options.Convention, datum_shift.CONVENTIONS),
        (geodesy_options.GeoidSurface, geoid_fit.METHODS),
        (anomaly_options.StandardName, formulas.STANDARDS),
        (anomaly_options.Ellipsoid, formulas.ELLIPSOIDS),
        (anomaly_options.NearZone, NEAR_ZONES),
        (RingOperator, OPERATORS),
        (RasterFormat, RASTER_FORMATS),
        (RasterStyle, RAMPS),
    ],
)
def test_every_choice_has_its_meaning(literal, table):
    assert set(get_args(literal)) == set(table)


@pytest.mark.parametrize("name", all_tools())
def test_a_tool_reads_every_option_that_it_declares(name):
    """mypy checks the keywords that are passed on, and cannot see one that is forgotten."""
    function = all_tools()[name].function
    tree = ast.parse(inspect.getsource(function))
    loaded = {node.id for node in ast.walk(tree.body[0]) if isinstance(node, ast.Name)}
    own = inspect.signature(function).parameters
    assert set(own) <= loaded
    shared = "".join(text for file, text in TOOLS.items() if file.startswith("tools/options/"))
    text = inspect.getsource(inspect.getmodule(function)) + shared
    for parameter in own.values():
        if dataclasses.is_dataclass(parameter.annotation):
            fields = [field.name for field in dataclasses.fields(parameter.annotation)]
            assert [field for field in fields if not re.search(rf"\.{field}\b", text)] == []


def test_every_flag_in_a_message_is_one_that_the_caller_has():
    flags = {
        word
        for name in command.list_commands(None)
        for parameter in command.get_command(None, name).params
        for word in parameter.opts
    }
    functions = [getattr(geogis, name) for name in geogis.__all__]
    keywords = {
        keyword
        for function in functions
        if inspect.isfunction(function)
        for keyword in inspect.signature(function).parameters
    }
    for file, text in SOURCES.items():
        named = set(re.findall(r"(?<![\w-])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*", text))
        assert named - {"--help", "--file"} <= flags, file
        if not file.startswith(("tools/", "cli", "qgis/")):
            wanted = {flag[2:].replace("-", "_") for flag in named - {"--help", "--file"}}
            assert wanted <= keywords | set(IN_PYTHON), file
