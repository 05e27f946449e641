"""The calibration file that ``calibrate`` writes and a later survey applies."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from geogis._version import __version__
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.station_lists import Paths, path_list
from geogis.io.tables.read import read_table
from geogis.tables.columns import numbers, station_names
from geogis.tables.headers import matches
from geogis.tables.readings import Calibration
from geogis.tables.text import read_text

FORMAT_VERSION = 1


def save_calibration(
    calibrations: Mapping[str, Calibration], path: Path, metadata: Mapping[str, Any]
) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "geogis_version": __version__,
        "meters": {meter: asdict(found) for meter, found in calibrations.items()},
        "made_by": metadata,
    }
    text = json.dumps(record, ensure_ascii=False, indent=1, default=str)
    path.write_text(text + "\n", encoding="utf-8")


def read_calibration(files: Paths) -> dict[str, Calibration]:
    """Read the scales of gravimeters, for the ``scale`` of :func:`adjust_network`.

    Parameters
    ----------
    files : path or list of paths
        Each is the ``calibration.json`` of ``geogis calibrate``, or a table of ``meter``, ``scale``
        and, if it is known, ``scale_sd``. For a meter that is in several files, the last one holds.

    Returns
    -------
    calibrations : dict
        An entry for each meter, by name. Its attribute ``scale`` multiplies the readings, and
        ``scale_sd`` is the standard error of that factor.

    Examples
    --------
    >>> import pandas as pd
    >>> import geogis
    >>> pd.DataFrame({"meter": ["G013"], "scale": [1.000522]}).to_csv("scales.csv", index=False)
    >>> print(geogis.read_calibration("scales.csv")["G013"].scale)
    1.000522
    """
    found: dict[str, Calibration] = {}
    for path in path_list(files):
        found |= _from_json(path) if path.suffix.lower() == ".json" else _from_table(path)
    return found


def _from_json(path: Path) -> dict[str, Calibration]:
    text = read_text(path)
    try:
        record = json.loads(text)
        if record["format_version"] <= FORMAT_VERSION:
            return {meter: _calibration(fields) for meter, fields in record["meters"].items()}
    except (ValueError, TypeError, KeyError, AttributeError):
        raise _unreadable(path) from None
    raise InputError(
        tr(
            f"{path.name} is from a later geogis. Update geogis to read it.",
            f"{path.name} es de un geogis posterior. Actualice geogis para leerlo.",
        )
    )


def _calibration(fields: dict[str, Any]) -> Calibration:
    single = [float(fields.get(key, 0)) for key in ("scale_sd", "quadratic", "centre")]
    limits, scales = (tuple(map(float, fields.get(k, ()))) for k in ("limits", "segment_scales"))
    if not math.isfinite(sum([*single, *limits, *scales])) or len(scales) != max(
        len(limits) - 1, 0
    ):
        raise ValueError
    return Calibration(float(fields["scale"]), single[0], single[1], single[2], limits, scales)


def _from_table(path: Path) -> dict[str, Calibration]:
    frame = read_table(path, text_columns=["meter", "gravimetro", "column_1"])
    meter = matches(frame, "meter", ("column 1",))
    scale = matches(frame, "scale", ("escala", "factor", "k", "column 2"))
    if not meter or not scale:
        raise _unreadable(path)

    def optional(role: str, *aliases: str) -> np.ndarray:
        found = matches(frame, role, aliases)
        values = numbers(frame, found[0], blank_ok=True) if found else np.zeros(len(frame))
        return np.nan_to_num(values)

    columns = optional("scale_sd", "sd", "column 3"), optional("quadratic"), optional("centre")
    rows = zip(station_names(frame[meter[0]]), numbers(frame, scale[0]), *columns, strict=True)
    return {name: Calibration(*values) for name, *values in rows if name}


def _unreadable(path: Path) -> InputError:
    return InputError(
        tr(
            f"{path.name} is not a calibration. Give the calibration.json of 'geogis calibrate', "
            "or a table with the columns meter and scale.",
            f"{path.name} no es una calibración. Indique el calibration.json de 'geogis "
            "calibrate', o una tabla con las columnas meter y scale.",
        )
    )
