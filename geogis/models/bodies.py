"""What section and solid models share: polygons, their edges and their densities."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.tables.columns import find_column, numbers, require_column, station_name
from geogis.tables.headers import matches, plain
from geogis.tables.rows import name_rows, source_name
from geogis.tables.units import density_in_si

DENSITY_UNITS = {"kg/m3": 1.0, "g/cm3": 1000.0}

_CONTRAST = re.compile(r"contrast|delta|^d ?rho|δ")
_DENSITY = re.compile(
    r"(contraste( de densidad)?|(delta |d ?|δ ?)?(rho|ρ)|dens(ity|idad)?( contrast)?)"
)
_UNIT_WORDS = {"kg/m3": re.compile(r" ?kg ?m ?3$"), "g/cm3": re.compile(r" ?gr? ?(cm ?3|cc)$")}
_DENSEST = 10_000.0  # kg/m³


def refuse_bodies(
    bodies: pd.DataFrame, which: Bools, fault: str, values: np.ndarray | None = None
) -> None:
    """A body that is left out would change every result, so a bad one stops the work."""
    if which.any():
        raise InputError(f"{source_name(bodies)}, {name_rows(bodies, which, values)}: {fault}")


def body_shapes(bodies: gpd.GeoDataFrame) -> np.ndarray:
    """The polygons, checked, with outlines anticlockwise and holes clockwise."""
    if getattr(bodies, "active_geometry_name", None) is None or not len(bodies):
        raise InputError(
            tr(
                f"{source_name(bodies)} holds no bodies. Give a layer of polygons.",
                f"{source_name(bodies)} no contiene cuerpos. Indique una capa de polígonos.",
            )
        )
    shapes = shapely.force_2d(np.asarray(bodies.geometry.array))
    refuse_bodies(
        bodies,
        ~np.isin(shapely.get_type_id(shapes), (3, 6)) | shapely.is_empty(shapes),
        tr(
            "a body must be a polygon. Draw it, or delete its row.",
            "un cuerpo debe ser un polígono. Dibújelo, o borre su fila.",
        ),
    )
    refuse_bodies(
        bodies,
        ~shapely.is_valid(shapes),
        tr(
            "the outline crosses itself or has no area. Move its vertices, or split it in two.",
            "el contorno se cruza a sí mismo o no tiene área. Mueva sus vértices, o divídalo.",
        ),
        shapely.is_valid_reason(shapes),
    )
    return np.asarray(shapely.orient_polygons(shapes))


def body_edges(shapes: np.ndarray) -> tuple[Floats, Floats, Ints]:
    """The start and end of every edge that has a length, and the body it belongs to."""
    parts, body = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    real = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    return points[:-1][real], points[1:][real], body[part[ring[1:][real]]].astype(np.int64)


def warn_of_overlaps(
    bodies: pd.DataFrame, shapes: np.ndarray, levels: tuple[Floats, Floats] | None = None
) -> None:
    """``levels`` are the tops and bottoms of solids, which overlap only where those do too."""
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    pairs = one < other
    if levels is not None:
        top, bottom = levels
        pairs &= np.minimum(top[one], top[other]) > np.maximum(bottom[one], bottom[other])
    one, other, area = one[pairs], other[pairs], shapely.area(shapes)
    common = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    large = common > 1e-3 * np.minimum(area[one], area[other])
    if large.any():
        rows = name_rows(bodies, np.isin(np.arange(len(shapes)), [one[large], other[large]]))
        warn(
            tr(
                f"Bodies of {source_name(bodies)} overlap, and their properties add up there: "
                f"{rows}. If one lies inside another, cut a hole for it.",
                f"Hay cuerpos de {source_name(bodies)} que se superponen, y allí sus propiedades "
                f"se suman: {rows}. Si uno está dentro de otro, recorte un hueco para él.",
            )
        )


def density_column(bodies: pd.DataFrame, given: str | None) -> str | None:
    """A column of contrasts comes before one of densities."""
    if given is not None:
        return require_column(bodies, "density", given)
    named = [name for name in bodies.columns if _DENSITY.fullmatch(_split_unit(name)[0])]
    # A shapefile cuts the name short.
    named += [name for name in bodies.columns if plain(name) == "density co"]
    found = [name for name in named if _is_contrast(name)] or named
    return find_column(bodies[found], "density_contrast", aliases=found, option="density")


def density_contrasts(
    bodies: pd.DataFrame,
    density: str | None,
    unit: str | None,
    background: float | None,
    needed: Bools | None = None,
) -> Floats:
    """In kg/m³. Bodies that are not ``needed`` may have none, and get NaN."""
    needed = np.ones(len(bodies), bool) if needed is None else needed
    column = density_column(bodies, density)
    if column is None and not needed.any():
        return np.full(len(bodies), np.nan)
    column = column or require_column(bodies, "density_contrast", option="density")
    values = numbers(bodies, column, blank_ok=True)
    empty = tr(f"'{column}' needs a number.", f"'{column}' necesita un número.")
    refuse_bodies(bodies, np.isnan(values) & needed, empty)
    values *= DENSITY_UNITS[_unit(bodies, column, values, unit)]
    absurd = tr(
        "no rock has that density, in kg/m³. State the unit with --density-unit.",
        "ninguna roca tiene esa densidad, en kg/m³. Indique la unidad con --density-unit.",
    )
    refuse_bodies(bodies, np.abs(values) > _DENSEST, absurd, values)
    return values - _background(column, values, background)


def _split_unit(header: object) -> tuple[str, str | None]:
    words = plain(header)
    for unit, pattern in _UNIT_WORDS.items():
        if found := pattern.search(words):
            return words[: found.start()], unit
    return words, None


def _is_contrast(header: object) -> bool:
    return bool(_CONTRAST.search(plain(header))) or plain(header) == "density co"


def _unit(bodies: pd.DataFrame, column: str, values: Floats, declared: str | None) -> str:
    if declared is not None:
        check_choice("density_unit", declared, DENSITY_UNITS)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    stated = declared or _split_unit(column)[1]
    unit = stated or ("g/cm3" if len(sizes) and sizes.max() < 30 else "kg/m3")
    if unit == "g/cm3":
        note(
            tr(
                f"Column '{column}' is taken as g/cm³, and converted to kg/m³.",
                f"La columna '{column}' se toma en g/cm³, y se convierte a kg/m³.",
            )
        )
    elif not stated and (small := (np.abs(values) < 5) & (values != 0)).any():
        rows = name_rows(bodies, small, values)
        warn(
            tr(
                f"Column '{column}' is taken as kg/m³, but these look like g/cm³: {rows}.",
                f"La columna '{column}' se toma en kg/m³, pero estas parecen g/cm³: {rows}.",
            )
        )
    return unit


def _background(column: str, values: Floats, background: float | None) -> float:
    if background is None:
        if not _is_contrast(column) and (values > 1500).any():
            warn(
                tr(
                    f"Column '{column}' seems to hold whole densities, and they are taken as "
                    "contrasts. Give the surrounding rock's with --background (0 for air).",
                    f"La columna '{column}' parece tener densidades absolutas, y se toman como "
                    "contrastes. Indique la de la roca de caja con --background (0 para el aire).",
                )
            )
        return 0.0
    if background and _is_contrast(column):
        raise InputError(
            tr(
                f"Column '{column}' already holds contrasts. Leave --background out.",
                f"La columna '{column}' ya contiene contrastes. Omita --background.",
            )
        )
    return density_in_si(background, "background") if background else 0.0


def body_names(bodies: pd.DataFrame) -> list[str]:
    """What to call each body in figures and messages."""
    found = matches(bodies.columns, "body", ("cuerpo", "name", "nombre"))
    cells = list(bodies[found[0]]) if found else [None] * len(bodies)
    return [station_name(cell) or str(number) for number, cell in enumerate(cells, 1)]
