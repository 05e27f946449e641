"""Write docs/reference.md from the tool declarations and the names of the public API."""

import inspect
from pathlib import Path

import geogis
from geogis.cli import metavar
from geogis.core.flags import flag
from geogis.tools.framework.declare import GROUPS, Flag, Parameter, Tool, all_tools, kind_of
from geogis.tools.options.files import PointOptions, RasterOptions, TableOptions

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
SHARED = {"points": PointOptions, "tables": TableOptions, "rasters": RasterOptions}
HEAD = """# Reference

Made from the declarations by `python scripts/reference.py`. Examples run inside `sample_layers/`.

Every tool also takes `--overwrite`, `--language en|es`, `--quiet` and `--json`. From Python, any of
them runs as `geogis.run("map", "stations.csv", crs="EPSG:22193", out="maps")`; the
[functions](#python) work on GeoDataFrames and grids. `GEOGIS_LANGUAGE` sets the default language,
and `GEOGIS_THREADS` the number of cores used.
"""
PYTHON = """## Python

These are the public names of the library. `help(geogis.NAME)` gives the parameters, their units and
an example. [Writing scripts](python.md) explains what the functions have in common.
"""
SUBJECTS = {
    "io": "Files",
    "spatial": "Grids and coordinates",
    "tables": "Grids and coordinates",
    "survey": "Readings and networks",
    "anomalies": "Anomalies",
    "mapping": "Maps and filters",
    "depth": "Depths and models",
    "models": "Depths and models",
    "geodesy": "Geodesy",
    "reports": "Figures",
    "other_methods": "Other methods",
    "tools": "Tools and QGIS",
    "qgis": "Tools and QGIS",
    "core": "Errors and messages",
}


def row(p: Parameter) -> str:
    name = p.name.upper() if p.positional else flag(p.name)
    if not (p.positional or isinstance(p.kind, Flag)):
        name += f" {metavar(p.kind)}"
    default = "" if p.default is False or p.default in (None, ()) else p.kind.words(p.default)[0]
    unit = f" In {p.kind.unit}." if getattr(p.kind, "unit", "") else ""
    cells = [f"`{name}`", "required" if p.required else default, p.kind.help.en + unit]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def table(parameters: list[Parameter]) -> list[str]:
    return ["| Argument | Default | Meaning |", "|---|---|---|", *map(row, parameters), ""]


def shared_parameters(options: type) -> list[Parameter]:
    return [
        Parameter(p.name, kind_of(p.annotation), p.default, False, False)
        for p in inspect.signature(options).parameters.values()
    ]


def section(tool: Tool) -> list[str]:
    own, links = list(tool.parameters), []
    for name, options in SHARED.items():
        if set(shared := shared_parameters(options)) <= set(own):
            own = [p for p in own if p not in shared]
            links += [f"Also the [options for reading {name}](#reading-{name}).", ""]
    own.sort(key=lambda p: (not p.required, p.kind.advanced))
    example = ["```text", f"geogis {tool.name} {tool.example}", "```", ""]
    return [f"### {tool.name}", "", tool.help.en, "", *example, *table(own), *links]


def python_index() -> list[str]:
    subjects: dict[str, list[str]] = {title: [] for title in SUBJECTS.values()}
    for name in sorted(geogis.__all__, key=str.lower):
        package = getattr(geogis, name).__module__.split(".")[1]
        subjects[SUBJECTS[package]].append(f"`{name}`")
    rows = [f"| {title} | {', '.join(names)} |" for title, names in subjects.items()]
    return [PYTHON, "| Subject | Names |", "|---|---|", *rows]


def page() -> str:
    lines = [HEAD, "| Group | Tools |", "|---|---|"]
    groups = {
        title.en: [t for t in all_tools().values() if t.group == key]
        for key, title in GROUPS.items()
    }
    for title, tools in groups.items():
        lines.append(f"| {title} | {', '.join(f'[{t.name}](#{t.name})' for t in tools)} |")
    lines.append("")
    for title, tools in groups.items():
        lines += [f"## {title} tools", "", *(line for tool in tools for line in section(tool))]
    for name, options in SHARED.items():
        lines += [f"## Reading {name}", "", *table(shared_parameters(options))]
    return "\n".join([*lines, *python_index()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
