"""The warm engine behind the plugin's panels: ``python -m geogis.qgis.server``.

Each line of standard input is a request, ``{"ask": name, "language": "en", "with": {…}}``. Each
gets one line back, with ``result`` or ``error``, and its ``notes`` and ``warnings``. The server
ends when its input does.
"""

import json
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any

from geogis._version import __version__
from geogis.core.errors import GeogisError
from geogis.core.flags import flag
from geogis.core.language import tr, use_language
from geogis.core.messages import Listener, listening
from geogis.qgis import sections
from geogis.qgis.station_verdicts import copy_with_verdicts

_ANSWERS: dict[str, Callable[..., Any]] = {
    "station_profile": sections.from_stations,
    "raster_profile": sections.from_raster,
    "open_profile": sections.open_profile,
    "open_bodies": sections.open_bodies,
    "compute": sections.compute,
    "fit": partial(sections.compute, fit=True),
    "fit_depths": partial(sections.compute, fit_depths=True),
    "save": sections.save,
    "copy_with_verdicts": copy_with_verdicts,
}


class _Collector(Listener):
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def option(self, name: str) -> str:
        return flag(name)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warning(self, text: str) -> None:
        self.warnings.append(text)


def answer(line: str) -> str:
    """No request, however bad, ends the server."""
    heard = _Collector()
    reply = {"version": __version__, "notes": heard.notes, "warnings": heard.warnings}
    try:
        request = json.loads(line)
        with use_language(request.get("language")), listening(heard), redirect_stdout(sys.stderr):
            result = _ANSWERS[request["ask"]](**request["with"])
        return json.dumps(reply | {"result": result}, allow_nan=False)
    except GeogisError as error:
        return json.dumps(reply | {"error": str(error)})
    except Exception as error:
        traceback.print_exc()
        start = tr("The engine failed", "El motor falló")
        return json.dumps(reply | {"error": f"{start}: {error!r}"})


def main() -> None:
    for line in sys.stdin:
        print(answer(line), flush=True)


if __name__ == "__main__":
    main()
