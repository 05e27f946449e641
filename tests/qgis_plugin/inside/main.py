"""Run by `qgis --code`: install the zip as a user does, run the planned checks, and quit."""

import faulthandler
import importlib
import json
import os
import sys
import traceback

from qgis.PyQt.QtCore import QTimer


def run_checks():
    sys.path.insert(0, os.environ["GEOGIS_CHECKS"])
    import desk
    import pyplugin_installer

    faulthandler.dump_traceback_later(90, exit=True, file=sys.__stderr__)
    pyplugin_installer.instance().installFromZipFile(desk.PLAN["zip"])
    results, unhandled = {}, []
    sys.excepthook = lambda *error: unhandled.extend(traceback.format_exception(*error))
    for name in desk.PLAN["checks"]:
        # A check that hangs, on a message box say, ends QGIS and shows where it stood.
        faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
        module, function = name.split(".")
        try:
            desk.reset()
            results[name] = {"value": getattr(importlib.import_module(module), function)()}
            assert not unhandled, "".join(unhandled)
        except Exception:
            results[name] = {"error": "".join(unhandled) or traceback.format_exc()}
        unhandled.clear()
        (desk.HOME / "results.json").write_text(json.dumps(results))


def run_and_quit():
    try:
        run_checks()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    os._exit(0)


QTimer.singleShot(0, run_and_quit)
