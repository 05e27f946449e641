"""Short accounts of result objects, for the console and for notebooks."""

from collections.abc import Mapping
from dataclasses import fields
from html import escape
from typing import Any

from geogis.core.messages import listing

_ROWS = 8
_LONGEST = 48


class Summarised:
    """A base for dataclasses of results, which are declared with ``repr=False``."""

    def _parts(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}: {brief(value)}" for name, value in self._parts().items())
        return f"<{type(self).__name__} {parts}>"

    def _repr_html_(self) -> str:
        return html_facts(type(self).__name__, self._parts())


def brief(value: Any) -> str:
    if hasattr(value, "columns"):
        return f"{len(value)} rows"
    if hasattr(value, "shape") and value.shape:
        return " × ".join(map(str, value.shape)) + " values"
    if isinstance(value, Mapping):
        return f"[{listing(value)}]"
    text = f"{value:.6g}" if isinstance(value, float) else str(getattr(value, "name", value))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def html_facts(title: str, facts: Mapping[str, Any]) -> str:
    """A table of names and values. A DataFrame opens on a click, to show its first rows."""
    rows = []
    for name, value in facts.items():
        cell = escape(value if isinstance(value, str) and "\n" not in value else brief(value))
        if hasattr(value, "to_html") and len(value):
            cell = f"<details><summary>{cell}</summary>{value.to_html(max_rows=_ROWS)}</details>"
        rows.append(f'<tr><th>{escape(name)}</th><td style="text-align:left">{cell}</td></tr>')
    return f"<table><caption><b>{escape(title)}</b></caption>{''.join(rows)}</table>"
