"""The photographs that a list of stations names."""

from pathlib import Path

import pandas as pd

from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.tables.headers import matches

_TYPES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG": "image/png"}
_MOST_BYTES = 20_000_000


def read_photographs(stations: pd.DataFrame, folder: Path) -> dict[str, tuple[bytes, str]]:
    """Each station's picture and its media type.

    Only pictures under ``folder`` are read: the list may come from anyone, and the sheets travel.
    """
    found, failed = {}, []
    for column in matches(stations, "photo", ("foto", "fotografia", "photograph", "imagen"))[:1]:
        for station, name in stations[["station", column]].dropna().itertuples(index=False):
            if picture := _picture(folder.resolve(), str(name).replace("\\", "/")):
                found[station] = picture
            else:
                failed.append(f"{station} '{name}'")
    if failed:
        warn(
            tr(
                f"These photographs are left out: {listing(failed)}. Each must be a JPEG or PNG of "
                "up to 20 MB, in the folder of the list of stations or below it.",
                f"Se omiten estas fotografías: {listing(failed)}. Cada una debe ser un JPEG o PNG "
                "de hasta 20 MB, en la carpeta de la lista de estaciones o dentro de ella.",
            )
        )
    return found


def _picture(folder: Path, name: str) -> tuple[bytes, str] | None:
    try:
        path = (folder / name).resolve()
        if (
            not (path.is_relative_to(folder) and path.is_file())
            or path.stat().st_size > _MOST_BYTES
        ):
            return None
        data = path.read_bytes()
    except (OSError, ValueError):
        return None
    return next(((data, kind) for mark, kind in _TYPES.items() if data.startswith(mark)), None)
