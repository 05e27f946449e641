"""Deflections of the vertical, and Laplace azimuths."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike

from geogis.core.arrays import Floats
from geogis.core.columns import numbers, with_columns
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.points import point_degrees
from geogis.core.rows import name_rows, source_name
from geogis.geodesy.field_book import FieldBook, wrapped
from geogis.geodesy.movers import horizon_axes

LARGEST_DEFLECTION = 180.0  # ″; the Himalayas reach about 100


def plumb_line(
    longitude: ArrayLike, latitude: ArrayLike, xi: ArrayLike, eta: ArrayLike
) -> tuple[Floats, Floats]:
    """Astronomic longitude and latitude. The deflections are in arc seconds."""
    east = np.divide(eta, 3600) / np.cos(np.radians(latitude))
    return np.add(longitude, east), np.add(latitude, np.divide(xi, 3600))


def deflection_of(
    plumb: tuple[Floats, Floats], longitude: Floats, latitude: Floats
) -> tuple[Floats, Floats]:
    """ξ and η in arc seconds, from the astronomic longitude and latitude."""
    east = wrapped(plumb[0] - longitude) * np.cos(np.radians(latitude))
    return (plumb[1] - latitude) * 3600, east * 3600


def laplace_azimuth(
    azimuth: ArrayLike,
    altitude: ArrayLike,
    plumb: tuple[Floats, Floats],
    longitude: Floats,
    latitude: Floats,
) -> Floats:
    """The geodetic azimuth of a line of sight. It is turned exactly, so this holds near a pole."""
    a, h = np.broadcast_arrays(np.radians(azimuth), np.radians(altitude))
    sight = np.stack([np.sin(a) * np.cos(h), np.cos(a) * np.cos(h), np.sin(h)], axis=-1)
    turned = np.einsum(
        "...ik,...jk,...j->...i", horizon_axes(longitude, latitude), horizon_axes(*plumb), sight
    )
    return np.degrees(np.arctan2(turned[..., 0], turned[..., 1])) % 360


def observed_deflections(book: FieldBook, *, both: bool) -> tuple[Floats, Floats]:
    """From the columns ``xi`` and ``eta``, or else from the astronomic coordinates."""
    stations = book.frame
    if book.find("xi") and book.find("eta"):
        xi, eta = (numbers(stations, book.require(role)) for role in ("xi", "eta"))
    else:
        plumb = (
            book.angles("astronomic_longitude", sides="EWOL", needed=both),
            book.angles("astronomic_latitude", sides="NS", limit=90),
        )
        xi, eta = deflection_of(plumb, *point_degrees(stations))
    wild = np.fmax(np.abs(xi), np.abs(eta)) > LARGEST_DEFLECTION
    if 2 * wild.sum() > np.isfinite(xi).sum():
        rows = name_rows(stations, wild)
        raise InputError(
            tr(
                f"The deflections of {source_name(stations)} are over 3′: {rows}. Check the signs "
                "(south and west are negative), --crs and --angles.",
                f"Las desviaciones de {source_name(stations)} superan 3′: {rows}. Revise los "
                "signos (sur y oeste son negativos), --crs y --angles.",
            )
        )
    cause = tr("their deflection is over 3′", "su desviación supera 3′")
    return book.without(xi, wild, cause), np.where(wild, np.nan, eta)


def compute_deflections(
    stations: gpd.GeoDataFrame,
    *,
    column: Mapping[str, str] | None = None,
    angles: str | None = None,
) -> gpd.GeoDataFrame:
    """Deflections of the vertical, from ``astronomic_latitude`` and ``astronomic_longitude``.

    The layer's points are the geodetic coordinates. The result adds, in arc seconds,
    ``xi`` = Φ − φ, ``eta`` = (Λ − λ) cos φ and their size, ``deflection``. With a column
    ``astronomic_azimuth`` (and ``mark_altitude``, in degrees) it adds ``laplace_correction`` and
    the ``geodetic_azimuth`` in degrees.

    Parameters
    ----------
    column
        Headers that are not usual ones, such as ``{"astronomic_latitude": "PHI"}``.
    angles
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.
    """
    book = FieldBook(stations, column or {}, angles)
    xi, eta = observed_deflections(book, both=False)
    results = {} if (book.find("xi"), book.find("eta")) == ("xi", "eta") else {"xi": xi, "eta": eta}
    results["deflection"] = np.hypot(xi, eta)
    if book.find("astronomic_azimuth"):
        place = point_degrees(stations)
        azimuth = book.angles("astronomic_azimuth", needed=False)
        altitude = np.nan_to_num(book.angles("mark_altitude", limit=80, needed=False))
        geodetic = laplace_azimuth(azimuth, altitude, plumb_line(*place, xi, eta), *place)
        results |= {
            "laplace_correction": wrapped(geodetic - azimuth) * 3600,
            "geodetic_azimuth": geodetic,
        }
    return with_columns(stations, results)
