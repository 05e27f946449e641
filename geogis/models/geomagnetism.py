"""The Earth's main field, from the International Geomagnetic Reference Field."""

import datetime as dt
import re
from typing import Any

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Floats
from geogis.core.effects import needs
from geogis.core.errors import GeogisError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress
from geogis.spatial.grid import Grid
from geogis.spatial.points import point_degrees
from geogis.spatial.sphere import to_places, to_vectors
from geogis.tables.columns import with_columns
from geogis.tables.heights import find_heights

DateLike = str | dt.date

_CHUNK = 5000  # ppigrf holds several arrays of 200 numbers per point.


def geomagnetic_field(
    sites: gpd.GeoDataFrame, date: DateLike | None = None, *, height: str | None = None
) -> gpd.GeoDataFrame:
    """Compute the Earth's main field from the International Geomagnetic Reference Field.

    It needs the package ppigrf.

    Parameters
    ----------
    sites : GeoDataFrame
        The points. Those of a table without heights are taken at sea level.
    date : str, datetime.date or None
        The day, as ``"1985-06-30"``, ``"1985.5"`` or a date. By default it is today.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.

    Returns
    -------
    sites : GeoDataFrame
        A copy with ``field_declination`` (positive east) and ``field_inclination`` (positive down)
        in degrees, and ``field_intensity`` in nT.

    Examples
    --------
    Buenos Aires lies in the South Atlantic Anomaly, where the field is weakest.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-58.4], "latitude": -34.6})
    >>> sites = geogis.read_stations(table, "EPSG:4326")
    >>> row = geogis.geomagnetic_field(sites, "2020-01-01").iloc[0]
    >>> print(f"{row.field_inclination:.0f}°, {row.field_intensity / 1000:.0f} µT")
    -40°, 23 µT
    """
    longitude, latitude = point_degrees(sites)
    heights = find_heights(sites, height)
    level = np.zeros(len(sites)) if heights is None else heights.metres()
    moment = _moment(date)
    found = with_columns(sites, _elements(longitude, latitude, level, moment))
    found.attrs = {**sites.attrs, "date": f"{moment:%Y-%m-%d}"}
    return found


def central_field(data: Grid | gpd.GeoDataFrame, date: DateLike) -> dict[str, float]:
    """The IGRF at sea level in the middle of a raster or of some sites."""
    if isinstance(data, Grid):
        data.ground_spacing()  # Refuses a raster without a CRS.
        x, y = data.locate(*np.array([data.shape]).T / 2 - 0.5)
        data = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=data.crs)
    middle = to_places(np.nanmean(to_vectors(*point_degrees(data)), axis=0, keepdims=True))
    found = _elements(*middle, np.zeros(1), _moment(date))
    return {name: float(values[0]) for name, values in found.items()}


def _elements(
    longitude: Floats, latitude: Floats, height: Floats, moment: dt.datetime
) -> dict[str, Floats]:
    parts = np.full((3, len(latitude)), np.nan)
    usable = np.flatnonzero(np.isfinite(longitude + latitude + height))
    latitude = np.clip(latitude, -89.999_99, 89.999_99)  # At the pole itself it divides by zero.
    with progress("IGRF", len(usable)) as advance:
        for start in range(0, len(usable), _CHUNK):
            at = usable[start : start + _CHUNK]
            found = _model().igrf(longitude[at], latitude[at], height[at] / 1000, moment)
            parts[:, at] = np.concatenate(found)
            advance(len(at))
    east, north, up = parts
    return {
        "field_declination": np.degrees(np.arctan2(east, north)),
        "field_inclination": np.degrees(np.arctan2(-up, np.hypot(east, north))),
        "field_intensity": np.linalg.norm(parts, axis=0),
    }


def _model() -> Any:
    try:
        from ppigrf import ppigrf
    except ImportError:
        raise GeogisError(
            tr(
                "The IGRF needs the package ppigrf. Install it with: pip install ppigrf",
                "El IGRF necesita el paquete ppigrf. Instálelo con: pip install ppigrf",
            )
        ) from None
    return ppigrf


def _moment(date: DateLike | None) -> dt.datetime:
    day, model = _day(date), _model()
    epochs = model.read_shc(model.shc_fn)[0].index
    first, last = epochs[0].date(), epochs[-1].date()
    if not first <= day <= last:
        raise InputError(
            tr(
                f"The IGRF runs from {first} to {last}, so --date cannot be {day}. A newer ppigrf "
                "reaches later.",
                f"El IGRF va de {first} a {last}, así que --date no puede ser {day}. Un ppigrf "
                "más nuevo llega más lejos.",
            )
        )
    note(tr(f"The IGRF is taken at {day}.", f"El IGRF se toma al {day}."))
    return dt.datetime(day.year, day.month, day.day)


def _day(date: DateLike | None) -> dt.date:
    if date is None or date == "today":
        return dt.datetime.now(dt.UTC).date()
    text = str(date).strip()
    try:
        if re.fullmatch(r"\d{4}(\.\d+)?", text):
            year, part = divmod(float(text), 1)
            return dt.date(int(year), 1, 1) + dt.timedelta(days=part * 365.25)
        return dt.datetime.fromisoformat(text).date()
    except ValueError:
        raise InputError(
            tr(
                f"--date cannot be '{text}'. Write it like 1985-06-30 or 1985.5.",
                f"--date no puede ser '{text}'. Escríbala como 1985-06-30 o 1985.5.",
            )
        ) from None


def main_field(
    given: dict[str, float | None], date: str | None, data: Grid | gpd.GeoDataFrame | None
) -> dict[str, float]:
    """The field's elements as given, with the rest from the IGRF in the middle of the data."""
    known = {name: value for name, value in given.items() if value is not None}
    reason = Text("the field is given", "el campo está dado")
    needs(len(known) < len(given), reason, date=date)
    if len(known) == len(given):
        return known
    if date is None or data is None:
        flags = ", ".join(f"--{name}" for name in given)
        raise InputError(
            tr(
                f"Give the Earth's field with {flags}; or the survey's --date, to take it from "
                "the IGRF.",
                f"Indique el campo terrestre con {flags}; o la fecha del relevamiento con --date, "
                "para tomarlo del IGRF.",
            )
        )

    found = central_field(data, date)
    taken = {name: round(found[f"field_{name}"], 2) for name in given if name not in known}
    told = " ".join(f"--{name} {value:g}" for name, value in taken.items())
    note(tr(f"From the IGRF: {told}.", f"Del IGRF: {told}."))
    return known | taken
