"""Run by `qgis --code`: install the zip as a user does, run the planned checks, and quit."""

import faulthandler
import importlib
import json
import os
import sys
import time
import traceback
from contextlib import nullcontext

from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget

# These start the engine as the plugin does.
WITH_OWN_PROCESS = (
    "engines.",
    "timing.",
    "window.check_warnings_and_progress",
    "spanish.check_engine",
)


def run_checks():
    sys.path.insert(0, os.environ["GEOGIS_CHECKS"])
    import desk
    import pyplugin_installer

    faulthandler.enable(file=sys.__stderr__)
    desk.iface.mainWindow().setGeometry(0, 0, 1400, 900)
    desk.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    if desk.PLAN["language"] == "en":
        # QGIS 4.2 has no such module. The Spanish checks run with it, as QGIS 3 has it.
        importlib.import_module("processing.gui.BatchAlgorithmDialog")
        sys.modules["processing.gui.AlgorithmDialog"] = None
    faulthandler.dump_traceback_later(90, exit=True, file=sys.__stderr__)
    pyplugin_installer.instance().installFromZipFile(desk.PLAN["zip"])
    import shortcut

    results, unhandled = {}, []
    sys.excepthook = lambda *error: unhandled.extend(traceback.format_exception(*error))
    for name in desk.PLAN["checks"]:
        # A check that hangs, on a message box say, ends QGIS and shows where it stood.
        faulthandler.dump_traceback_later(
            600 if "examples" in name else 300, exit=True, file=sys.__stderr__
        )
        module, function = name.split(".")
        start = time.monotonic()
        try:
            desk.reset()
            with nullcontext() if name.startswith(WITH_OWN_PROCESS) else shortcut.taken():
                results[name] = {"value": getattr(importlib.import_module(module), function)()}
            assert not unhandled, "".join(unhandled)
        except Exception:
            results[name] = {"error": "".join(unhandled) or traceback.format_exc()}
        unhandled.clear()
        results[name]["seconds"] = round(time.monotonic() - start, 1)
        (desk.HOME / "results.json").write_text(json.dumps(results))


def run_and_quit():
    try:
        run_checks()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    os._exit(0)


QTimer.singleShot(0, run_and_quit)
