"""An engine that gets ready before it is needed, for one run: ``python -m geogis.standby``.

QGIS keeps one for *Run again*. Each line of standard input is a question for `geogis.qgis.server`,
until a line is a list: the words of a command. A ``result`` with ``more`` has only the layers. One
more line then asks for the pictures and the report, which a second ``result`` announces.
"""

import gc
import json
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from geogis.cli import geogis
from geogis.core.messages import silenced
from geogis.qgis.server import answer
from geogis.qgis.trial import rehearse_map


def main() -> None:
    gc.set_threshold(500_000)
    # A fault here would come again in the run itself, which explains it.
    with suppress(Exception), tempfile.TemporaryDirectory(prefix="geogis-") as folder, silenced():
        rehearse_map(Path(folder))
    print(json.dumps({"event": "ready"}), flush=True)
    for line in sys.stdin:
        if isinstance(words := json.loads(line), list):
            geogis(words, prog_name="geogis", obj=sys.stdin.readline)
        print(answer(line), flush=True)


if __name__ == "__main__":
    main()
