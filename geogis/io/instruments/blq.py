"""Ocean-loading coefficients in the BLQ format of the Onsala Space Observatory."""

import re
from pathlib import Path

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.instruments.common import number
from geogis.io.instruments.cut_files import ends_cut
from geogis.tables.text import read_text

_WAVES, _ROWS = 11, 6


def read_loading(path: str | Path) -> dict[str, Floats]:
    """Read the coefficients of ocean loading on gravity from a BLQ file.

    Parameters
    ----------
    path : str or Path
        A file of gravity in nm/s² or mGal, in the format of the Onsala Space Observatory. A file of
        displacements is refused.

    Returns
    -------
    loading : dict
        An array for each station, for :func:`compute_tide` and :func:`correct_readings`. Its
        columns are the waves M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa. Its two rows are the
        amplitude of the correction in mGal, and its Greenwich phase lag in degrees.

    Examples
    --------
    An amplitude of 20 nm/s² is 0.002 mGal.

    >>> import geogis
    >>> rows = [f"{value} " * 11 for value in (20, 0, 0, 45, 0, 0)]
    >>> with open("loading.blq", "w") as file:
    ...     print("$$ AMPLITUDES (nm/s^2)", "BASE", *rows, "$$ END TABLE", sep="\\n", file=file)
    >>> geogis.read_loading("loading.blq")["BASE"][:, 0].round(4).tolist()
    [0.002, 45.0]
    """
    text, name = read_text(path), Path(path).name
    unit = re.search(r"AMPLITUDES\s*\(\s*(nm/s|mgal)", text, re.IGNORECASE)
    if not unit:
        raise InputError(
            tr(
                f"{name} is not a BLQ file of gravity in nm/s² or mGal. Ask the loading provider "
                "for gravity, not displacement.",
                f"{name} no es un archivo BLQ de gravedad en nm/s² o mGal. Pida al proveedor "
                "gravedad, no desplazamiento.",
            )
        )
    # Onsala counts gravity upward, which makes its figure the correction itself.
    sign = -1 if re.search(r"Gravity is defined positive down", text, re.IGNORECASE) else 1
    factor = 1e-4 if unit[1].lower() == "nm/s" else 1.0
    stations: dict[str, list[list[float]]] = {}
    rows: list[list[float]] = []
    for line in text.split("\n"):
        line = re.sub(r"\bAF:.*", "", line).strip()  # The Fortran format of the amplitudes.
        values = [number(word) for word in line.split()]
        if len(values) == _WAVES and np.isfinite(values).all():
            rows.append(values)
        elif line and not line.startswith("$") and ":" not in line:
            rows = stations[line] = []
    whole = {station: found for station, found in stations.items() if found}
    cut = not text.rpartition("\n")[2].lstrip().startswith(("$", "E", "W")) and ends_cut(text)
    if not whole or cut or any(len(found) != _ROWS for found in whole.values()):
        last = next(reversed(stations), "?")
        station = next((s for s, found in whole.items() if len(found) != _ROWS), last)
        raise InputError(
            tr(
                f"In {name}, station {station} lacks its six rows of eleven numbers. Use the file "
                "as the provider sent it.",
                f"En {name}, a la estación {station} le faltan sus seis filas de once números. "
                "Use el archivo tal como lo envió el proveedor.",
            )
        )
    return {
        station: np.array([np.multiply(found[0], factor), np.add(found[3], 90 * (1 - sign))])
        for station, found in whole.items()
    }
