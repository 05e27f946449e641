"""One engine process for many runs. Starting one for each would take most of the tests' time.

It gets the words that the plugin made, and the plugin reads what it prints. The checks that are
about the process itself do not use it.
"""

import json
import subprocess
import threading
from functools import cache
from pathlib import Path
from unittest import mock

from desk import PLAN
from geogis_qgis import child, engine

_run, _turn = child.run, threading.Lock()


@cache
def _process():
    command = [PLAN["engine"], *engine._SWITCHES, Path(__file__).parents[1] / "commands.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=child.own_variables(), encoding="utf-8", **pipes)


def _run_in_it(command, hear, feedback, **options):
    if "--json" not in command:
        return _run(command, hear, feedback, **options)
    with _turn:
        process = _process()
        print(json.dumps(command[command.index("-m") + 2 :]), file=process.stdin, flush=True)
        for line in process.stdout:
            if line.startswith("\0"):
                return child.Ending(int(line[1:]), [])
            hear(line.rstrip())
        _process.cache_clear()
        return child.Ending(process.wait(), ["its traceback is in qgis.log"])


def taken():
    return mock.patch.multiple(
        engine,
        check=mock.DEFAULT,
        child=mock.Mock(wraps=child, run=_run_in_it),
        standby=mock.Mock(side_effect=child.Failure),
    )


def with_standby(start=engine.standby):
    return mock.patch.object(engine, "standby", start)
