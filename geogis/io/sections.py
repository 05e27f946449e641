"""Read the bodies of a section model: a polygon layer, or a table of vertices."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.layers.plain_names import for_reading
from geogis.io.stations import has_shapes, shapes_of
from geogis.io.tables.read import read_table
from geogis.spatial.crs import parse_crs
from geogis.tables.columns import find_column, flags, list_columns, measured
from geogis.tables.headers import matches
from geogis.tables.options import DecimalMark
from geogis.tables.rows import name_rows, source_name
from geogis.tables.text import existing_file
from geogis.tables.units import LENGTH_UNITS

_BODY = ("cuerpo", "name", "nombre", "polygon", "poligono")
_DISTANCE = ("distancia", "dist", "progresiva", "chainage", "x")
_DEPTH = ("profundidad", "prof")
_VERTEX = ("vertice", "point", "punto", "n", "id", "order", "orden")


def read_section(
    path: str | Path,
    *,
    depth_positive: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> gpd.GeoDataFrame:
    """Read the bodies of a section model, for :func:`section_gravity`.

    Parameters
    ----------
    path : str or Path
        A layer of polygons, whose CRS is ignored, or a table with one row for each vertex. The
        table has ``body``, ``distance``, and ``height`` or ``depth``, in metres, with each body's
        properties on any of its rows.
    depth_positive : bool
        The y of the polygons is a depth below sea level. A column called ``depth`` always is.
    layer : str or None
        The layer or sheet to read. A layer called ``bodies`` is found by itself.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    bodies : GeoDataFrame
        One polygon for each body, with its properties. Its x is the distance along the profile and
        its y the height above sea level, both in metres.

    Examples
    --------
    >>> import geogis
    >>> bodies = geogis.read_section("interpretation/section.gpkg")
    >>> bodies[["body", "density_contrast"]].to_numpy().tolist()
    [['basin', -350.0], ['gabbro', 260.0], ['dyke', 200.0]]
    """
    layer = layer or _bodies_layer(existing_file(path))
    table = read_table(path, layer=layer, encoding=encoding, decimal=decimal)
    bodies = table if has_shapes(table) else shapes_of(table, "local")
    if bodies is None:
        bodies, depth_positive = _from_vertices(table, depth_positive)
    bodies = bodies.set_crs(parse_crs("local"), allow_override=True)
    return bodies.set_geometry(bodies.scale(1, -1, origin=(0, 0))) if depth_positive else bodies


def _bodies_layer(path: Path) -> str | None:
    if path.suffix.lower() != ".gpkg":
        return None
    try:
        with for_reading(path) as plain:
            return "bodies" if "bodies" in pyogrio.list_layers(plain)[:, 0] else None
    except DataSourceError:
        return None  # The table reader says what is wrong.


def _from_vertices(table: pd.DataFrame, depth_positive: bool) -> tuple[gpd.GeoDataFrame, bool]:
    """The polygons, and whether their y is a depth."""
    body, distance, depth, height = (
        find_column(table, role, aliases=names)
        for role, names in (
            ("body", _BODY),
            ("distance", _DISTANCE),
            ("depth", _DEPTH),
            ("height", ("y",)),
        )
    )
    if body is None or distance is None or (depth is None) == (height is None):
        raise InputError(
            tr(
                f"{source_name(table)} is no polygon layer, so it needs a row per vertex, with "
                "body, distance, and either height or depth. ",
                f"{source_name(table)} no es una capa de polígonos, así que necesita una fila por "
                "vértice, con cuerpo, distancia, y cota o bien profundidad. ",
            )
            + list_columns(table)
        )
    axes = [distance, str(depth or height)]
    x, y = (measured(table, column, LENGTH_UNITS, blank_ok=True) for column in axes)
    # People write a body's name once, on its first row.
    names = table[body].ffill().map(lambda name: " ".join(str(name).split()), na_action="ignore")
    _refuse(
        table,
        np.isnan(x + y) | names.isna().to_numpy(),
        tr("a vertex needs its body and two numbers.", "un vértice necesita cuerpo y dos números."),
    )
    owner = pd.factorize(names)[0]
    _check_runs(table, owner)
    table = _with_free_vertices(table.drop(columns=axes).assign(**{body: names}), owner)
    rows = _properties(table, owner).rename(columns={body: "body"})
    polygons = shapely.polygons(shapely.linearrings(x, y, indices=owner))
    bodies = gpd.GeoDataFrame(rows, geometry=polygons)
    bodies.attrs = table.attrs
    return bodies, depth_positive or depth is not None


def _with_free_vertices(table: pd.DataFrame, owner: np.ndarray) -> pd.DataFrame:
    """A yes-or-no column ``free`` becomes each body's list of vertices."""
    if (column := find_column(table, "free", aliases=("libre",))) is None:
        return table
    free, number = flags(table, column), np.arange(len(owner)) - np.searchsorted(owner, owner) + 1
    lists = [" ".join(map(str, number[free & (owner == one)])) for one in range(owner.max() + 1)]
    return table.drop(columns=column).assign(free_vertices=np.array(lists, object)[owner])


def _check_runs(table: pd.DataFrame, owner: np.ndarray) -> None:
    _refuse(
        table,
        np.diff(owner, prepend=0) < 0,
        tr(
            "this body's name was used further up. Give each body its own.",
            "el nombre de este cuerpo ya se usó más arriba. Dé a cada cuerpo el suyo.",
        ),
    )
    _refuse(
        table,
        np.bincount(owner)[owner] < 3,
        tr("a body needs three vertices or more.", "un cuerpo necesita tres o más vértices."),
    )


def _properties(table: pd.DataFrame, owner: np.ndarray) -> pd.DataFrame:
    """Each body's first row, with what its other rows add. The index still tells the line."""
    groups = table.groupby(owner)
    varying = groups.nunique() > 1
    for column in varying.columns[varying.any()].difference(
        matches(table.columns, "vertex", _VERTEX)
    ):
        _refuse(
            table,
            varying[column].to_numpy()[owner],
            tr(
                f"one body has several values of '{column}'. Give it one, or remove the column.",
                f"un cuerpo tiene varios valores de '{column}'. Dele uno, o quite la columna.",
            ),
        )
    rows = groups.first().loc[:, ~varying.any()]
    return rows.set_axis(table.index[np.unique(owner, return_index=True)[1]])


def _refuse(table: pd.DataFrame, which: np.ndarray, fault: str) -> None:
    if which.any():
        raise InputError(f"{source_name(table)}, {name_rows(table, which)}: {fault}")
