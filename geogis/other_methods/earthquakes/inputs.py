"""The model, the stations and the picks, checked and joined."""

from collections import defaultdict
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.other_methods.earthquakes.flat_layers import FlatLayers
from geogis.other_methods.earthquakes.hypocentre import Model
from geogis.other_methods.earthquakes.options import PICK_SD, VP_VS, GlobalModel
from geogis.other_methods.earthquakes.whole_earth import WholeEarth
from geogis.spatial.points import point_degrees
from geogis.tables.columns import MISSING, find_column, list_columns, measured, names_of, numbers
from geogis.tables.headers import matches
from geogis.tables.heights import CONVERT_FIRST, find_heights
from geogis.tables.options import LengthUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.times import date_seconds
from geogis.tables.units import DURATION_UNITS, LENGTH_UNITS, VELOCITY_UNITS

_TOP = ("depth", "techo", "tope", "profundidad", "top depth", "depth to top")
_SLOWEST, _FASTEST = 50.0, 14_000.0  # m/s: S in mud, and P at the base of the mantle
_HIGHEST_KM = 7.0  # No station is higher, and few lie on a deeper sea floor.
_LARGEST_ERROR = 10.0  # s, of a usual pick or delay


def _refuse(frame: pd.DataFrame, which: Bools, values: Floats, rule: Text) -> None:
    if which.any():
        raise InputError(f"{source_name(frame)}, {name_rows(frame, which, values)}: {rule}")


def travel_model(model: pd.DataFrame | str, vp_vs: float) -> Model:
    own_s = Text("the model has its own S velocities", "el modelo tiene sus velocidades S")
    if not isinstance(model, pd.DataFrame):
        check_choice("model", model, GlobalModel)
        needs(False, own_s, vp_vs=vp_vs != VP_VS)
        return WholeEarth(model)
    if not 1.2 <= vp_vs <= 10:
        raise InputError(
            tr(
                f"--vp-vs must be from 1.2 to 10, not {vp_vs:g}. Most rocks have about 1.73.",
                f"--vp-vs debe estar entre 1.2 y 10, no {vp_vs:g}. Lo habitual es 1.73.",
            )
        )
    top = find_column(model, "top", aliases=_TOP, option="model")
    p = find_column(model, "vp", aliases=("velocity", "velocidad"), option="model")
    s = find_column(model, "vs", option="model")
    if top is None or p is None or not len(model):
        raise InputError(
            tr(
                f"The model in {source_name(model)} needs rows under the headers top and vp. ",
                f"El modelo de {source_name(model)} necesita filas con las columnas top y vp. ",
            )
            + list_columns(model)
        )
    tops = measured(model, top, LENGTH_UNITS, blank_ok=True)
    vp = measured(model, p, VELOCITY_UNITS, blank_ok=True)
    vs = measured(model, s, VELOCITY_UNITS, blank_ok=True) if s else vp * np.nan
    if ratio := find_column(model, "vp_vs", option="model"):
        ratios = numbers(model, ratio, blank_ok=True)
        rule = Text("vp/vs must be from 1.2 to 10.", "vp/vs debe estar entre 1.2 y 10.")
        _refuse(model, (ratios < 1.2) | (ratios > 10), ratios, rule)
        vs = np.where(np.isnan(vs), vp / ratios, vs)
    needs(np.isnan(vs).any(), own_s, vp_vs=vp_vs != VP_VS)
    layers = FlatLayers(tops, vp, np.where(np.isnan(vs), vp / vp_vs, vs))
    _check_layers(model, layers)
    if tops[0] > 0 and matches([top], "depth", ("profundidad",)):
        name = source_name(model)
        warn(
            tr(
                f"'{top}' of {name} is taken as the top of each layer, though it starts at "
                f"{tops[0]:g} m. If it is the base, give the tops in a column 'top'.",
                f"'{top}' de {name} se toma como el techo de cada capa, aunque empieza en "
                f"{tops[0]:g} m. Si es la base, indique los techos en una columna 'techo'.",
            )
        )
    return layers


def _check_layers(model: pd.DataFrame, layers: FlatLayers) -> None:
    order = Text(
        "each layer needs a top, in metres below sea level, deeper than the one before.",
        "cada capa necesita un techo, en metros bajo el nivel del mar, mayor que el anterior.",
    )
    _refuse(model, ~(np.diff(layers.tops, prepend=-np.inf) > 0), layers.tops, order)
    unit = Text(
        "that is no seismic velocity in m/s. For km/s, write the headers as 'vp (km/s)', "
        "'vs (km/s)' and 'top (km)'.",
        "no es una velocidad sísmica en m/s. Para km/s, escriba los encabezados como 'vp (km/s)', "
        "'vs (km/s)' y 'top (km)'.",
    )
    for velocity in (layers.vp, layers.vs):
        _refuse(model, ~((velocity >= _SLOWEST) & (velocity <= _FASTEST)), velocity, unit)
    slower = Text("vs must be less than vp.", "vs debe ser menor que vp.")
    _refuse(model, layers.vs >= layers.vp, layers.vs, slower)
    kilometres = Text(
        "no rock is so fast a few metres down. For tops in km, write the header as 'top (km)'.",
        "ninguna roca es tan veloz a pocos metros. Para techos en km, escriba el encabezado como "
        "'top (km)'.",
    )
    shallow = (np.arange(len(model)) > 0) & (np.abs(layers.tops).max() < 800)
    thin = np.abs(layers.tops).max() < 100
    fast = layers.vp > (5500 if thin else 7500)
    _refuse(model, shallow & fast & (layers.vp[0] > 2000), layers.tops, kilometres)


@dataclass(frozen=True, eq=False)
class Network:
    layer: gpd.GeoDataFrame
    longitude: Floats
    latitude: Floats
    height: Floats
    delays: dict[str, Floats]  # by wave, P or S

    @property
    def usable(self) -> Bools:
        return np.isfinite(self.longitude + self.height) & ~left_out(self.layer)


def network_of(stations: gpd.GeoDataFrame, height: str | None, unit: LengthUnit | None) -> Network:
    longitude, latitude = point_degrees(stations)
    if heights := find_heights(stations, height, unit=unit):
        heights.warn_if_ellipsoidal(CONVERT_FIRST)
        metres = heights.on_land(or_sea_floor=True)
        if heights.unit is None:
            _warn_if_kilometres(stations, heights.name, metres)
    else:
        metres = np.zeros(len(stations))
        warn(
            tr(
                f"{source_name(stations)} has no heights, so the stations are put at sea level. "
                "Name their column with --height.",
                f"{source_name(stations)} no tiene cotas, así que las estaciones se ponen al nivel "
                "del mar. Indique su columna con --height.",
            )
        )
    return Network(stations, longitude, latitude, metres, {w: _delays(stations, w) for w in "PS"})


def _warn_if_kilometres(stations: pd.DataFrame, column: str, metres: Floats) -> None:
    """Lists of seismic stations are often in km, and then have fractions."""
    fractions = np.nan_to_num(metres) % 1 != 0
    if fractions.any() and np.nanmax(np.abs(metres)) < _HIGHEST_KM:
        rows, name = name_rows(stations, fractions, metres), source_name(stations)
        warn(
            tr(
                f"All of '{column}' in {name} is small enough to be in km: {rows}. It is taken as "
                "metres. State its unit with --height-unit.",
                f"Toda la columna '{column}' de {name} es tan pequeña que podría estar en km: "
                f"{rows}. Se toma en metros. Indique su unidad con --height-unit.",
            )
        )


def _delays(stations: pd.DataFrame, wave: str) -> Floats:
    names = [
        f"{name} {unit}"
        for name in (f"{wave} delay", f"delay {wave}", f"retardo {wave}")
        for unit in ("", *DURATION_UNITS)
    ]
    column = find_column(stations, f"{wave.lower()}_delay", aliases=names, option="stations")
    if column is None:
        return np.zeros(len(stations))
    delays = np.nan_to_num(_durations(stations, column))
    _refuse(stations, np.abs(delays) > _LARGEST_ERROR, delays, _not_seconds(column))
    return delays


def _durations(frame: pd.DataFrame, column: str) -> Floats:
    """An empty cell takes a default, which must not also stand in for a mistyped one."""
    values, cells = measured(frame, column, DURATION_UNITS, blank_ok=True), frame[column]
    typed = cells.notna() & ~cells.astype(str).str.strip().str.lower().isin(["", *MISSING])
    rule = Text(f"'{column}' must be a number or empty.", f"'{column}' lleva un número o nada.")
    _refuse(frame, np.isnan(values) & typed.to_numpy(), cells.to_numpy(), rule)
    return values


def _not_seconds(column: str) -> Text:
    return Text(
        f"'{column}' is too large for seconds. For milliseconds, write the header as "
        f"'{column} (ms)'.",
        f"'{column}' es demasiado grande para segundos. Para milisegundos, escriba el encabezado "
        f"como '{column} (ms)'.",
    )


def _warn_of_weight_codes(picks: pd.DataFrame) -> None:
    """Bulletins grade a pick from 0, the best, to 4, which is not to be used."""
    for column in matches(picks.columns, "weight", ("peso", "wt", "quality", "calidad")):
        codes = pd.to_numeric(picks[column], errors="coerce")
        unwanted = codes.isin([4, 9]).to_numpy() & ~left_out(picks)
        if unwanted.any() and codes.dropna().isin([0, 1, 2, 3, 4, 9]).all():
            name, rows = source_name(picks), name_rows(picks, unwanted, codes.to_numpy())
            warn(
                tr(
                    f"'{column}' of {name} is not read, so these picks count like the others: "
                    f"{rows}. To leave them out, write 'drop' in a column 'verdict'.",
                    f"'{column}' de {name} no se lee, así que estas lecturas cuentan como las "
                    f"demás: {rows}. Para excluirlas, escriba 'descartar' en una columna "
                    "'veredicto'.",
                )
            )


def pick_errors(picks: pd.DataFrame) -> Floats:
    aliases = ("sd", "sigma", "uncertainty", "incertidumbre")
    column = find_column(picks, "travel_time_sd", aliases=aliases, option="picks")
    sd = np.full(len(picks), np.nan)
    if column is not None:
        sd = _durations(picks, column)
        _refuse(picks, sd < 0, sd, Text("an error cannot be negative.", "un error no es negativo."))
        if 2 * (large := sd >= _LARGEST_ERROR).sum() > (sd > 0).sum():
            _refuse(picks, large, sd, _not_seconds(column))
    stated = sd > 0
    _warn_of_weight_codes(picks)
    usual = float(np.median(sd[stated])) if stated.any() else PICK_SD
    if count := int((~stated).sum()):
        note(
            tr(
                f"{count} picks have no time_sd, and are given {usual:g} s.",
                f"{count} lecturas no tienen time_sd, y se les asigna {usual:g} s.",
            )
        )
    return np.where(stated, sd, usual)


def station_rows(picks: pd.DataFrame, seconds: Floats, network: Network) -> Ints:
    """Each pick's row among the stations, or -1. A network's code may be missing on one side."""
    names, layer = names_of(picks), network.layer
    exact, by_code = defaultdict(list), defaultdict(list)
    for row, name in enumerate(names_of(layer)):
        if name:
            exact[name].append(row)
            by_code[name.casefold()].append(row)
            if "." in name:
                by_code[name.casefold().partition(".")[2]].append(row)
    opened, closed = (_epoch(layer, column) for column in ("start_date", "end_date"))
    found = np.full(len(picks), -1)
    for name, own in names.groupby(names.to_numpy()).indices.items():
        code = name.casefold()
        rows = exact.get(name) or by_code.get(code) or exact.get(name.partition(".")[2], [])
        for row in rows:
            # A date stands for its noon, so a day's margin takes in the whole of it.
            outside = (seconds[own] < opened[row] - 43200) | (seconds[own] > closed[row] + 43200)
            now = own[~outside | (len(rows) == 1)]
            _check_one_place(network, row, found[now], name)
            found[now] = np.where(found[now] < 0, row, found[now])
    _warn_of_missing(picks, names, found, layer)
    return found


def _epoch(stations: pd.DataFrame, column: str) -> Floats:
    if column not in stations:
        return np.full(len(stations), np.nan)
    return date_seconds(stations, column, None)


def _check_one_place(network: Network, row: int, others: Ints, name: str) -> None:
    places = np.column_stack([network.longitude, network.latitude, network.height / 1e5])
    others = others[others >= 0]
    if len(moved := others[(np.abs(places[others] - places[row]) > 1e-4).any(axis=1)]):
        rows = name_rows(network.layer, np.isin(np.arange(len(places)), [row, *moved]))
        source = source_name(network.layer)
        raise InputError(
            tr(
                f"Station {name} has two positions in {source}: {rows}. Keep one, or give each "
                "its start_date and end_date.",
                f"La estación {name} tiene dos posiciones en {source}: {rows}. Deje una, o "
                "indique start_date y end_date de cada una.",
            )
        )


def _warn_of_missing(
    picks: pd.DataFrame, names: pd.Series, found: Ints, stations: pd.DataFrame
) -> None:
    missing, source = listing(names[found < 0].dropna().unique(), 12), source_name(stations)
    for table in (picks, stations):
        if names_of(table).replace("", None).isna().all():
            name = source_name(table)
            raise InputError(
                tr(f"No row of {name} names a station.", f"Ninguna fila de {name} tiene estación.")
            )
    if (found < 0).all():
        known = listing(names_of(stations).dropna())
        raise InputError(
            tr(
                f"No station of the picks ({missing}) is in {source} ({known}). Spell them alike.",
                f"Ninguna estación de las lecturas ({missing}) está en {source} ({known}). "
                "Escríbalas igual.",
            )
        )
    cause = tr(
        f"their station is not in {source} ({missing})",
        f"su estación no está en {source} ({missing})",
    )
    warn_unusable(picks, found < 0, cause)
