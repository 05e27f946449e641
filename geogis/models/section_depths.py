"""Move chosen vertices of a section up or down until its gravity fits."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.optimize import least_squares

from geogis.core.arrays import Bools, Floats, Ints, rms
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import one_thread
from geogis.models.bodies import body_names, refuse_bodies
from geogis.models.section_geometry import Layout, unit_gravity
from geogis.tables.columns import find_column, station_name

_NAMES = ("free vertic", "vertices libres", "libres")
_LIST = re.compile(r"\d+(-\d+)?( \d+(-\d+)?)*")
_MOST_FREE, _ROUNDS = 200, 4
_UNEXPLAINED = 0.2  # of the anomaly, in the rms
_STRAY = 6  # times the other stations' misfit
_DAMPINGS = np.geomspace(1e-9, 10, 41)


@dataclass(frozen=True)
class _Outlines:
    """Every vertex as it was drawn. The last of a ring repeats its first."""

    shapes: np.ndarray
    points: Floats
    body: Ints
    ring: Ints
    number: Ints  # From 1 in each body; zero for the repeats.

    def moved(self, heights: Floats) -> np.ndarray:
        return np.asarray(
            shapely.set_coordinates(self.shapes.copy(), np.c_[self.points[:, 0], heights])
        )


def _outlines(bodies: gpd.GeoDataFrame) -> _Outlines:
    shapes = shapely.force_2d(np.asarray(bodies.geometry.array))
    points, body = shapely.get_coordinates(shapes, return_index=True)
    ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)[
        1
    ]
    counts = np.r_[ring[1:] == ring[:-1], False]
    before = np.cumsum(counts) - counts
    number = (before - before[np.searchsorted(body, body)] + 1) * counts
    return _Outlines(shapes, points, body, ring, number)


def _chosen(bodies: gpd.GeoDataFrame, outlines: _Outlines, ground: Floats) -> Bools:
    column = find_column(bodies, "free_vertices", aliases=_NAMES, option="fit_depths")
    cells = [station_name(cell) or "" for cell in bodies[column]] if column else []
    if not any(cells):
        return _floors(outlines, ground)
    chosen, wrong = np.zeros(len(outlines.body), bool), np.zeros(len(bodies), bool)
    for at, cell in enumerate(cells):
        own, text = (
            outlines.body == at,
            " ".join(re.split(r"[\s,;]+", re.sub(r" *[-–] *", "-", cell))),
        )
        if text and not _LIST.fullmatch(text.strip()):
            wrong[at] = True
            continue
        for first, _, last in (part.partition("-") for part in text.split()):
            ends = int(first), int(last or first)
            wrong[at] |= not 1 <= ends[0] <= ends[1] <= outlines.number[own].max()
            chosen |= own & (outlines.number >= ends[0]) & (outlines.number <= ends[1])
    fault = tr(
        f"'{column}' must list vertices of its body, counted from 1, such as 3-6 9.",
        f"'{column}' debe enumerar vértices de su cuerpo, contados desde 1, como 3-6 9.",
    )
    refuse_bodies(bodies, wrong, fault, np.array(cells))
    return chosen


def _floors(outlines: _Outlines, ground: Floats) -> Bools:
    """The buried vertices at which the outline faces down."""
    points, facing = outlines.points, np.zeros(len(outlines.points))
    step = 1e-6 * np.ptp(points, axis=0).max()
    for ring in np.unique(outlines.ring):
        at = np.flatnonzero(outlines.ring == ring)
        edges = np.diff(points[at], axis=0)
        left = edges[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*edges.T), step)[:, None]
        beside = points[at[:-1]] + edges / 2 + step * left
        inside = shapely.intersects_xy(outlines.shapes[outlines.body[at[0]]], *beside.T)
        down = np.where(inside, 1, -1) * left[:, 1]
        facing[at[:-1]] = (down + np.roll(down, 1)) / 2
    note(
        tr(
            "The floors of the bodies are free to move. A column free_vertices chooses others.",
            "Se liberan los pisos de los cuerpos. Una columna free_vertices elige otros vértices.",
        )
    )
    return np.asarray((facing > 0.1) & (points[:, 1] < ground))


def _room(outlines: _Outlines, unknown: Ints, ground: Floats) -> tuple[Floats, Floats]:
    """How far down and up each may go before it meets the ground, or an edge that stays."""
    first = np.unique(unknown, return_index=True)[1][int((unknown < 0).any()) :]
    (x, y), start, end = (
        outlines.points[first].T[..., None],
        outlines.points[:-1],
        outlines.points[1:],
    )
    still = (outlines.ring[1:] == outlines.ring[:-1]) & (unknown[1:] < 0) & (unknown[:-1] < 0)
    still &= start[:, 0] != end[:, 0]
    share = (x - start[still, 0]) / (end[still, 0] - start[still, 0])
    gap = start[still, 1] + share * (end[still, 1] - start[still, 1]) - y
    crossed = (share >= 0) & (share <= 1)
    up = np.where(crossed & (gap > 0), gap, np.inf).min(axis=1, initial=np.inf)
    down = np.where(crossed & (gap < 0), gap, -np.inf).max(axis=1, initial=-np.inf)
    size = np.ptp(outlines.points, axis=0).max()
    up = np.minimum(up, np.maximum(ground[first] - y[:, 0], 1e-9 * size))
    return 0.999 * np.maximum(down, -3 * size), 0.999 * up


def fit_vertices(
    bodies: gpd.GeoDataFrame, layout: Layout, misfit_of: Callable[[Floats], Floats], others: int
) -> tuple[np.ndarray, pd.DataFrame]:
    """The new outlines, and a table of the vertices that moved.

    ``misfit_of`` takes the bodies' gravity per unit of density, and fits ``others`` unknowns
    itself. Neighbours are asked to move alike, as firmly as generalised cross-validation advises.
    """
    outlines = _outlines(bodies)
    places = layout.places[np.isfinite(layout.places[:, 0])]
    ground = np.interp(outlines.points[:, 0], *places[np.argsort(places[:, 0])].T)
    chosen = _chosen(bodies, outlines, ground)
    # Vertices at one place move together, so that bodies that meet keep meeting.
    place = np.unique(outlines.points, axis=0, return_inverse=True)[1].ravel()
    free = np.unique(place[chosen])
    unknown = np.where(np.isin(place, free), np.searchsorted(free, place), -1)

    def shapes_at(shifts: Floats) -> np.ndarray:
        return outlines.moved(outlines.points[:, 1] + np.append(shifts, 0)[unknown])

    def misfit(shifts: Floats) -> Floats:
        shapes = shapely.orient_polygons(shapes_at(shifts))
        return misfit_of(unit_gravity(shapes, layout.lengths, layout.places))

    _check_count(len(free), len(misfit(np.zeros(len(free)))) - others)
    linked = (outlines.ring[1:] == outlines.ring[:-1]) & (unknown[1:] >= 0) & (unknown[:-1] >= 0)
    rows = np.eye(len(free))
    roughness = np.vstack([rows[unknown[1:][linked]] - rows[unknown[:-1][linked]], 0.03 * rows])
    room = _room(outlines, unknown, ground)
    with one_thread:
        shifts, sd = _solve(
            misfit, lambda s: shapely.is_valid(shapes_at(s)).all(), roughness, room, others
        )
    shown = (unknown >= 0) & (outlines.number > 0)
    table = pd.DataFrame(
        {
            "body": np.array(body_names(bodies), object)[outlines.body[shown]],
            "vertex": outlines.number[shown],
            "distance": outlines.points[shown, 0],
            "height": outlines.points[shown, 1] + shifts[unknown[shown]],
            "height_sd": sd[unknown[shown]],
            "moved": shifts[unknown[shown]],
        }
    )
    if count := int((shifts < 0.99 * room[0]).sum()):
        warn(
            tr(
                f"{count} vertices went as deep as they can, and the anomaly asks for more. Give "
                "their body a larger contrast, or draw it wider.",
                f"{count} vértices bajaron todo lo posible, y la anomalía pide más. Dé a su cuerpo "
                "un contraste mayor, o dibújelo más ancho.",
            )
        )
    else:
        no_bodies = np.zeros((len(layout.places), len(bodies)))
        _question_misfit(misfit(shifts), misfit_of(no_bodies))
    _question_reach(table["distance"].to_numpy(), places[:, 0])
    note(
        tr(
            "The errors of the depths leave out that of a contrast that you give. A contrast that "
            "is wrong by 10% changes a thickness by 10% or more.",
            "Los errores de las profundidades omiten el de un contraste que usted indique. Un "
            "contraste errado en un 10% cambia un espesor en un 10% o más.",
        )
    )
    return shapes_at(shifts), table


def _question_misfit(misfit: Floats, anomaly: Floats) -> None:
    sizes = np.sort(np.abs(misfit))
    # Noise changes from one station to the next, and a body that is missing does not.
    smooth = rms(np.diff(misfit)) < rms(misfit)
    if smooth and rms(misfit) > _UNEXPLAINED * anomaly.std():
        size = to_scale(rms(misfit))
        warn(
            tr(
                f"No depths explain the anomaly: {size} mGal rms is left, so do not trust them. "
                "Check the sign of the contrasts, and try another --regional.",
                f"Ninguna profundidad explica la anomalía: quedan {size} mGal rms, así que no son "
                "fiables. Revise el signo de los contrastes, y pruebe con otro --regional.",
            )
        )
    elif sizes[-1] > max(_STRAY * rms(sizes[:-1]), _UNEXPLAINED * anomaly.std()):
        worst, rest = to_scale(float(sizes[-1])), to_scale(rms(sizes[:-1]))
        warn(
            tr(
                f"One station is missed by {worst} mGal, and the others by {rest} rms. It bends "
                "the depths. If it is a mistake, give it the verdict drop.",
                f"Una estación se erra en {worst} mGal, y las demás en {rest} rms. Deforma las "
                "profundidades. Si es un error, póngale el veredicto descartar.",
            )
        )


def _question_reach(vertices: Floats, stations: Floats) -> None:
    if count := int(((vertices < stations.min()) | (vertices > stations.max())).sum()):
        warn(
            tr(
                f"{count} free vertices lie beyond the stations. A profile that ends over a body "
                "cannot tell its depth from the regional, so all the depths may be wrong by more "
                "than their errors. Extend it, or leave a known depth out of free_vertices.",
                f"{count} vértices libres quedan más allá de las estaciones. Un perfil que termina "
                "sobre un cuerpo no distingue su profundidad del regional, y todas pueden errar "
                "más que sus errores. Extiéndalo, o quite de free_vertices una profundidad "
                "conocida.",
            )
        )


def _check_count(free: int, observations: int) -> None:
    if not 0 < free <= min(_MOST_FREE, observations - 1):
        most = max(min(_MOST_FREE, observations - 1), 0)
        raise InputError(
            tr(
                f"{free} vertices are free, and these stations can fit from 1 to {most}. List "
                "those to move in a column free_vertices of the bodies, such as 3-6 9.",
                f"Hay {free} vértices libres, y estas estaciones permiten ajustar de 1 a {most}. "
                "Enumere los que se mueven en una columna free_vertices de los cuerpos, como 3-6 "
                "9.",
            )
        )


def _solve(
    misfit: Callable[[Floats], Floats],
    is_valid: Callable[[Floats], object],
    roughness: Floats,
    room: tuple[Floats, Floats],
    others: int,
) -> tuple[Floats, Floats]:
    shifts, step = np.zeros(roughness.shape[1]), 1e-6 * np.median(room[1] - room[0])

    def slopes(at: Floats) -> Floats:
        here = misfit(at)
        return np.column_stack([(here - misfit(at - step * way)) / step for way in np.eye(len(at))])

    penalty = roughness.T @ roughness
    for turn in range(_ROUNDS + 1):
        design, rest = slopes(shifts), misfit(shifts)
        normal, wanted = design.T @ design, design @ shifts - rest
        scale, trials = np.trace(normal) / np.trace(penalty) or 1.0, []
        # Far from the answer the misfit is not noise, so the damping comes down by steps.
        for damping in scale * _DAMPINGS[100.0 ** -(turn + 1) <= _DAMPINGS]:
            inverse = np.linalg.inv(normal + damping * penalty)
            freedom = len(rest) - others - np.trace(inverse @ normal)
            squares = np.sum((wanted - design @ inverse @ design.T @ wanted) ** 2)
            trials.append((squares / freedom**2, damping, squares / freedom * np.diag(inverse)))
        _, damping, variance = min(trials, key=lambda trial: trial[0])
        if turn == _ROUNDS:
            break
        pull = np.sqrt(damping) * roughness
        shifts = least_squares(
            # A step that makes an outline cross itself is taken back.
            lambda at, pull=pull: np.r_[misfit(at), pull @ at] + (0 if is_valid(at) else np.inf),
            shifts,
            lambda at, pull=pull: np.vstack([slopes(at), pull]),
            bounds=room,
            x_scale=1e5 * step,
            ftol=1e-4,
            max_nfev=25,
        ).x
    return shifts, np.sqrt(variance)
