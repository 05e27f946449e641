"""The declarations as plain data, from which the plugin makes its dialogs without an engine."""

from dataclasses import fields
from itertools import chain
from typing import Any

from geogis._version import __version__
from geogis.core.checks import flag
from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS
from geogis.tools import _parameters as kinds
from geogis.tools._declare import GROUPS, Parameter, Tool, all_tools
from geogis.tools._plugin.glossary import choice_label


def catalogue() -> dict[str, Any]:
    """Every tool and parameter. Each text is a pair: English, then Spanish."""
    tools = all_tools().values()
    return {
        "version": __version__,
        "groups": {name: GROUPS[name] for name in dict.fromkeys(tool.group for tool in tools)},
        "layer_suffixes": LAYER_SUFFIXES,
        "raster_suffixes": list(dict.fromkeys(chain(*RASTER_FORMATS.values()))),
        "tools": [_tool(tool) for tool in tools],
    }


def _tool(tool: Tool) -> dict[str, Any]:
    keys = parameter_keys(tool)
    return {
        "name": tool.name,
        "group": tool.group,
        "title": tool.title,
        "help": tool.help,
        "parameters": [_parameter(p, keys) for p in tool.parameters],
    }


def parameter_keys(tool: Tool) -> dict[str, str]:
    """What Processing calls each parameter."""
    keys = {p.name: p.name.upper() for p in tool.parameters} | {"out": "OUTPUT"}
    return keys | {p.name: "INPUT" for p in tool.parameters[:1] if p.positional}


def _parameter(p: Parameter, keys: dict[str, str]) -> dict[str, Any]:
    kind = p.kind
    entry = {field.name: getattr(kind, field.name) for field in fields(kind)} | {
        "key": keys[p.name],
        "kind": _kind_name(kind),
        "flag": flag(p.name),
        "positional": p.positional,
        "required": p.required,
        "default": p.default,
    }
    if isinstance(kind, kinds.Numbers | kinds.Strings):
        entry["default"] = "\n".join(kind.words(p.default)) if p.default else None
    elif isinstance(kind, kinds.Choice):
        entry["shown"] = [choice_label(word) for word in kind.choices]
    elif isinstance(kind, kinds.Column):
        entry["of"] = keys[kind.of] if kind.of else "INPUT"
    return entry


def _kind_name(kind: kinds.Kind) -> str:
    """A kind that a tool derives for itself gets the widget of its base."""
    return next(base.__name__ for base in type(kind).__mro__ if base.__module__ == kinds.__name__)
