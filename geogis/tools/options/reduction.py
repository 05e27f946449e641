"""The options of the reduction to anomalies, with its DEMs and water."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.anomalies.options import (
    CAP_RADIUS,
    CRUST_DENSITY,
    CRUST_THICKNESS,
    ELLIPSOID,
    MANTLE_DENSITY,
    NEAR_ZONE,
    STANDARD,
    Ellipsoid,
    NearZone,
    StandardName,
)
from geogis.core.effects import acted
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import renamed
from geogis.io.options import DemUnit
from geogis.tables.options import GravityUnit, HeightKind, LengthUnit
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Crs,
    Dataset,
    Flag,
    Number,
    Raster,
    String,
    unused,
)
from geogis.tools.options.files import HeightColumn

if TYPE_CHECKING:
    import geopandas as gpd


Density = Annotated[
    float,
    Number(
        Text("Density", "Densidad"),
        Text(
            "Of the rock above sea level. A value below 30 is taken as g/cm³.",
            "De la roca sobre el nivel del mar. Un valor menor que 30 se toma en g/cm³.",
        ),
        unit="kg/m³",
        sign="positive",
    ),
]
GravityColumn = Annotated[
    str | None,
    Column(
        Text("Gravity", "Gravedad"),
        Text(
            "The column of observed gravity, if its name is not a usual one.",
            "La columna de gravedad observada, si su nombre no es uno habitual.",
        ),
        likely=("gravity",),
    ),
]
HeightUnit = Annotated[
    LengthUnit | None,
    Choice(
        Text("Unit of height", "Unidad de la cota"),
        Text(
            "By default the one in the column's header, else metres.",
            "Por omisión, la del encabezado de la columna, o metros.",
        ),
        advanced=True,
    ),
]
GravityUnitChoice = Annotated[
    GravityUnit | None,
    Choice(
        Text("Unit of gravity", "Unidad de la gravedad"),
        Text(
            "By default the one in the column's header, else mGal.",
            "Por omisión, la del encabezado de la columna, o mGal.",
        ),
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class ReductionOptions:
    height: HeightColumn = None
    gravity: GravityColumn = None
    standard: Annotated[
        StandardName,
        Choice(
            Text("Standard", "Norma"),
            Text(
                "The formulas for normal gravity, height, atmosphere and curvature.",
                "Las fórmulas de gravedad normal, altura, atmósfera y curvatura.",
            ),
        ),
    ] = STANDARD
    density: Density = CRUST_DENSITY
    terrain: Annotated[
        str | None,
        Column(
            Text("Terrain correction", "Corrección topográfica"),
            Text(
                "A column of terrain corrections in mGal, for the complete Bouguer anomaly.",
                "Una columna de correcciones topográficas en mGal, para la Bouguer completa.",
            ),
            likely=("terrain",),
        ),
    ] = None
    height_unit: HeightUnit = None
    gravity_unit: GravityUnitChoice = None
    base_gravity: Annotated[
        float | None,
        Number(
            Text("Gravity at the base", "Gravedad en la base"),
            Text(
                "For relative gravity: the absolute value at the base station, or, with none "
                "named, where the column is zero.",
                "Para gravedad relativa: el valor absoluto en la estación base o, si no se indica "
                "una, donde la columna vale cero.",
            ),
            unit="mGal",
            advanced=True,
        ),
    ] = None
    base_station: Annotated[
        str | None,
        String(
            Text("Base station", "Estación base"),
            Text("Its name, for relative gravity.", "Su nombre, para gravedad relativa."),
            advanced=True,
        ),
    ] = None
    relative: Annotated[
        bool,
        Flag(
            Text("Relative gravity, base unknown", "Gravedad relativa, base desconocida"),
            Text(
                "Set the Bouguer anomaly to zero at the base station, or else in the median.",
                "Fijar la anomalía de Bouguer en cero en la estación base, o en la mediana.",
            ),
            advanced=True,
        ),
    ] = False
    datum_shift: Annotated[
        float,
        Number(
            Text("Gravity datum shift", "Cambio de datum gravimétrico"),
            Text(
                "Added to gravity: about -15 from Potsdam to IGSN71.",
                "Se suma a la gravedad: cerca de -15 de Potsdam a IGSN71.",
            ),
            unit="mGal",
            advanced=True,
        ),
    ] = 0.0
    geoid: Annotated[
        Path | None,
        Raster(
            Text("Geoid", "Geoide"),
            Text(
                "A raster of geoid heights. The height column is then taken as ellipsoidal.",
                "Un ráster de ondulaciones del geoide. La altura se toma entonces como elipsoidal.",
            ),
            advanced=True,
        ),
    ] = None
    height_type: Annotated[
        HeightKind | None,
        Choice(
            Text("Type of height", "Tipo de altura"),
            Text(
                "What the height column holds. Ellipsoidal heights also give the disturbance.",
                "Qué contiene la columna de altura. Las elipsoidales dan también la perturbación.",
            ),
            advanced=True,
        ),
    ] = None
    ellipsoidal_height: Annotated[
        str | None,
        Column(
            Text("Ellipsoidal height", "Altura elipsoidal"),
            Text(
                "A second column of heights, for the gravity disturbance.",
                "Una segunda columna de alturas, para la perturbación de la gravedad.",
            ),
            advanced=True,
        ),
    ] = None
    ellipsoid: Annotated[
        Ellipsoid,
        Choice(
            Text("Ellipsoid of the disturbance", "Elipsoide de la perturbación"),
            Text("The two differ by 0.14 mGal.", "Los dos difieren en 0.14 mGal."),
            advanced=True,
        ),
    ] = ELLIPSOID
    height_sd: Annotated[
        str | None,
        String(
            Text("Error of height", "Error de la cota"),
            Text(
                "Standard error: a column, or one number in metres.",
                "Error estándar: una columna, o un número en metros.",
            ),
            advanced=True,
        ),
    ] = None
    gravity_sd: Annotated[
        str | None,
        String(
            Text("Error of gravity", "Error de la gravedad"),
            Text(
                "Standard error: a column, or one number in mGal.",
                "Error estándar: una columna, o un número en mGal.",
            ),
            advanced=True,
        ),
    ] = None

    def apply(
        self, stations: "gpd.GeoDataFrame", water_density: float | None = None
    ) -> "gpd.GeoDataFrame":
        return self._function(water_density)(
            stations,
            terrain=self.terrain,
            standard=self.standard,
            density=self.density,
            height=self.height,
            gravity=self.gravity,
            height_unit=self.height_unit,
            gravity_unit=self.gravity_unit,
            base_gravity=self.base_gravity,
            base_station=self.base_station,
            relative=self.relative,
            datum_shift=self.datum_shift,
            height_type=self.height_type,
            ellipsoidal_height=self.ellipsoidal_height,
            ellipsoid=self.ellipsoid,
            height_sd=self.height_sd,
            gravity_sd=self.gravity_sd,
            geoid=self.geoid,
        )

    def _function(self, water_density: float | None) -> "Callable[..., gpd.GeoDataFrame]":
        return geogis.compute_anomalies

    @property
    def afloat(self) -> tuple[bool, str | None]:
        """``marine`` and ``water_depth``."""
        return False, None


Marine = Annotated[
    bool,
    Flag(
        Text("Negative heights are depths", "Las cotas negativas son profundidades"),
        Text(
            "A negative height is the depth of the sea, and the meter was at its surface.",
            "Una cota negativa es la profundidad del mar, y el gravímetro estaba en su superficie.",
        ),
        advanced=True,
    ),
]
WaterDepth = Annotated[
    str | None,
    Column(
        Text("Depth of water", "Profundidad del agua"),
        Text(
            "A column of depths under a meter at the surface of the sea or a lake. The height is "
            "that of the surface.",
            "Una columna de profundidades bajo un gravímetro en la superficie del mar o de un "
            "lago. La cota es la de la superficie.",
        ),
        advanced=True,
    ),
]
WaterDensity = Annotated[
    float | None,
    Number(
        Text("Density of the water", "Densidad del agua"),
        Text(
            "By default 1030 at sea level, and 1000 at any other.",
            "Por omisión, 1030 al nivel del mar y 1000 a cualquier otro.",
        ),
        unit="kg/m³",
        sign="positive",
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class AnomalyOptions(ReductionOptions):
    """Also for ready free-air anomalies, stations on water and site grids."""

    free_air: Annotated[
        str | None,
        Column(
            Text("Ready free-air anomaly", "Anomalía de aire libre ya calculada"),
            Text(
                "A column to take in place of observed gravity.",
                "Una columna a tomar en lugar de la gravedad observada.",
            ),
            advanced=True,
        ),
    ] = None
    marine: Marine = False
    water_depth: WaterDepth = None
    latitude: Annotated[
        float | None,
        Number(
            Text("Latitude of the site", "Latitud del sitio"),
            Text(
                "Of the middle of a grid whose CRS is local. South is negative.",
                "Del centro de una grilla cuyo SRC es local. El sur es negativo.",
            ),
            unit="°",
            advanced=True,
        ),
    ] = None
    azimuth: Annotated[
        float | None,
        Number(
            Text("Azimuth of the grid's north", "Acimut del norte de la grilla"),
            Text(
                "Of a local grid's y axis, clockwise from true north.",
                "Del eje y de una grilla local, en sentido horario desde el norte verdadero.",
            ),
            unit="°",
            advanced=True,
        ),
    ] = None

    def _function(self, water_density: float | None) -> "Callable[..., gpd.GeoDataFrame]":
        return partial(
            geogis.compute_anomalies,
            free_air=self.free_air,
            marine=self.marine,
            water_depth=self.water_depth,
            water_density=water_density,
            latitude=self.latitude,
            azimuth=self.azimuth,
        )

    @property
    def afloat(self) -> tuple[bool, str | None]:
        return self.marine, self.water_depth


Dems = Annotated[
    tuple[Path, ...],
    Raster(
        Text("Elevation models", "Modelos de elevación"),
        Text(
            "A DEM in any CRS. With several, each place takes the finest that has data there.",
            "Un MDE en cualquier SRC. Con varios, cada lugar toma el más fino que tenga datos.",
        ),
        many=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class WaterOptions:
    sea: Annotated[
        bool,
        Flag(
            Text("Below zero is sea", "Bajo cero es mar"),
            Text(
                "Take every cell below zero as sea floor. Otherwise it is dry land.",
                "Tomar toda celda bajo cero como fondo marino. Si no, es tierra seca.",
            ),
        ),
    ] = False
    water: Annotated[
        Path | None,
        Dataset(
            Text("Water mask", "Máscara de agua"),
            Text(
                "Polygons, which may have 'level' and 'density' columns, or a raster that is not "
                "zero on water. The DEM must show the bottom.",
                "Polígonos, que pueden tener columnas 'nivel' y 'densidad', o un ráster distinto "
                "de cero sobre el agua. El MDE debe mostrar el fondo.",
            ),
            advanced=True,
        ),
    ] = None
    water_level: Annotated[
        float | None,
        Number(
            Text("Level of the water", "Nivel del agua"),
            Text(
                "Under the mask. Sea level by default.", "En la máscara. Por omisión, el del mar."
            ),
            unit="m",
            advanced=True,
        ),
    ] = None
    water_density: WaterDensity = None
    operation: Annotated[
        str | None,
        String(
            Text("Operation to the DEM's datum", "Operación al datum del MDE"),
            Text(
                "Where a DEM or mask is on another datum: a code, a parameters.json or none. By "
                "default the most accurate one.",
                "Si un MDE o una máscara están en otro datum: un código, un parameters.json o "
                "none. Por omisión, la más exacta.",
            ),
            advanced=True,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class DemReading(WaterOptions):
    dem_crs: Annotated[
        str | None,
        Crs(
            Text("CRS of the DEM", "SRC del MDE"),
            Text("For a DEM that does not state its own.", "Para un MDE que no declara el suyo."),
            advanced=True,
        ),
    ] = None
    dem_unit: Annotated[
        DemUnit | None,
        Choice(
            Text("Unit of the DEM", "Unidad del MDE"),
            Text(
                "Of its heights. By default the one it states, else metres.",
                "De sus alturas. Por omisión, la que declara, o metros.",
            ),
            advanced=True,
        ),
    ] = None
    dem_nodata: Annotated[
        float | None,
        Number(
            Text("Voids of the DEM", "Huecos del MDE"),
            Text(
                "A value that marks voids but is not declared in the file.",
                "Un valor que marca los huecos pero no está declarado en el archivo.",
            ),
            advanced=True,
        ),
    ] = None

    @contextmanager
    def opened(self, paths: Sequence[Path]) -> Iterator["list[geogis.DemFile]"]:
        with ExitStack() as stack:
            with renamed(crs="dem_crs", unit="dem_unit", nodata="dem_nodata"):
                dems = [
                    stack.enter_context(
                        geogis.open_dem(
                            path, self.dem_crs, unit=self.dem_unit, nodata=self.dem_nodata
                        )
                    )
                    for path in paths
                ]
            yield dems


@dataclass(frozen=True, kw_only=True)
class DemOptions(DemReading):
    exact: Annotated[
        bool,
        Flag(
            Text("Exact sum", "Suma exacta"),
            Text(
                "Sum every cell as a prism. Thousands of times slower: to check a few stations.",
                "Sumar cada celda como un prisma. Miles de veces más lento: para verificar unas "
                "pocas estaciones.",
            ),
            advanced=True,
        ),
    ] = False


@dataclass(frozen=True, kw_only=True)
class CrustOptions:
    density: Density = CRUST_DENSITY
    mantle_density: Annotated[
        float,
        Number(
            Text("Density of the mantle", "Densidad del manto"),
            Text("Its own, not the contrast.", "La propia, no el contraste."),
            unit="kg/m³",
            sign="positive",
        ),
    ] = MANTLE_DENSITY
    crust_thickness: Annotated[
        float,
        Number(
            Text("Normal thickness of the crust", "Espesor normal de la corteza"),
            Text("Under land at sea level.", "Bajo tierras al nivel del mar."),
            unit="m",
            sign="positive",
        ),
    ] = CRUST_THICKNESS


TerrainRadius = Annotated[
    float,
    Number(
        Text("Radius of the terrain correction", "Radio de la corrección topográfica"),
        Text(
            "The ground is summed out to here, as far as the DEM reaches.",
            "El relieve se suma hasta aquí, en cuanto lo cubra el MDE.",
        ),
        unit="m",
        sign="positive",
    ),
]


@dataclass(frozen=True, kw_only=True)
class TerrainMethod(DemOptions):
    flat_earth: Annotated[
        bool,
        Flag(
            Text("Flat Earth", "Tierra plana"),
            Text(
                "Leave curvature out of the terrain correction, as Hammer's tables do.",
                "Omitir la curvatura en la corrección topográfica, como las tablas de Hammer.",
            ),
            advanced=True,
        ),
    ] = False
    near_zone: Annotated[
        NearZone,
        Choice(
            Text("Near zone", "Zona cercana"),
            Text(
                "Flat-topped prisms one cell wide, or a sloping surface, which is truer on a "
                "hillside.",
                "Prismas de techo plano del ancho de una celda, o una superficie inclinada "
                "(sloping), más fiel en una ladera.",
            ),
            advanced=True,
        ),
    ] = NEAR_ZONE
    tie_radius: Annotated[
        float | None,
        Number(
            Text("Tie radius", "Radio de ajuste a la cota"),
            Text(
                "The DEM is bent to the station's height out to here: by default 200 m, or two "
                "cells if that is more. 0 leaves it as it is.",
                "El MDE se ajusta a la cota de la estación hasta aquí: por omisión 200 m, o dos "
                "celdas si es más. Con 0 no se ajusta.",
            ),
            unit="m",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    inner_terrain: Annotated[
        str | None,
        Column(
            Text("Inner zones", "Zonas interiores"),
            Text(
                "A column of corrections from the field book, in mGal. Where it is empty the DEM "
                "is used.",
                "Una columna de correcciones de la libreta de campo, en mGal. Donde está vacía se "
                "usa el MDE.",
            ),
            advanced=True,
        ),
    ] = None
    inner_radius: Annotated[
        float | None,
        Number(
            Text("Radius of the inner zones", "Radio de las zonas interiores"),
            Text(
                "Hammer's zones B, C and D end at 16.6, 53.3 and 170.1 m.",
                "Las zonas B, C y D de Hammer terminan a 16.6, 53.3 y 170.1 m.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    inner_density: Annotated[
        float | None,
        Number(
            Text("Density of the inner zones", "Densidad de las zonas interiores"),
            Text(
                "The one they were worked out with, if it is not that of the reduction.",
                "Aquella con que se calcularon, si no es la de la reducción.",
            ),
            unit="kg/m³",
            sign="positive",
            advanced=True,
        ),
    ] = None
    blank_height: Annotated[
        float | None,
        Number(
            Text("Height of the DEM's blanks", "Altura de los blancos del MDE"),
            Text(
                "Take blank cells to be at this height: 0 where the sea is blank.",
                "Tomar las celdas en blanco a esta altura: 0 si el mar está en blanco.",
            ),
            unit="m",
            advanced=True,
        ),
    ] = None

    def correct(
        self,
        stations: "gpd.GeoDataFrame",
        dems: Sequence[Path],
        *,
        radius: float,
        density: float,
        height: str | None,
        height_unit: LengthUnit | None,
        height_type: HeightKind | None,
        geoid: Path | None,
        marine: bool,
        water_depth: str | None,
        scheduler: str | None,
    ) -> "gpd.GeoDataFrame":
        with self.opened(dems) as opened:
            return geogis.compute_terrain(
                stations,
                opened,
                radius=radius,
                density=density,
                height=height,
                height_unit=height_unit,
                height_type=height_type,
                geoid=geoid,
                scheduler=scheduler,
                flat_earth=self.flat_earth,
                near_zone=self.near_zone,
                tie_radius=self.tie_radius,
                inner_terrain=self.inner_terrain,
                inner_radius=self.inner_radius,
                inner_density=self.inner_density,
                blank_height=self.blank_height,
                marine=marine,
                water_depth=water_depth,
                exact=self.exact,
                sea=self.sea,
                water=self.water,
                water_level=self.water_level,
                water_density=self.water_density,
                operation=self.operation,
            )


@dataclass(frozen=True, kw_only=True)
class TerrainOptions(TerrainMethod):
    """For tools in which the terrain correction is an optional step."""

    dem: Dems = ()
    terrain_radius: TerrainRadius = CAP_RADIUS

    def reduce(
        self,
        stations: "gpd.GeoDataFrame",
        reduction: ReductionOptions,
        scheduler: str | None = None,
    ) -> "gpd.GeoDataFrame":
        """The stations with their anomalies, which are complete if there is a DEM."""
        marine, water_depth = reduction.afloat
        water_density = self.water_density if marine or water_depth else None
        if not self.dem:
            reason = Text("there is no --dem", "falta --dem")
            unused(self, TerrainOptions, reason, but="water_density" if water_density else "")
            return reduction.apply(stations, water_density)
        if reduction.terrain:
            raise InputError(
                tr(
                    "Give --dem or --terrain, not both. Inner zones from a field book go in "
                    "--inner-terrain.",
                    "Indique --dem o --terrain, no ambos. Las zonas interiores de la libreta van "
                    "en --inner-terrain.",
                )
            )
        with renamed(radius="terrain_radius"):
            stations = self.correct(
                stations,
                self.dem,
                radius=self.terrain_radius,
                density=reduction.density,
                height=reduction.height,
                height_unit=reduction.height_unit,
                height_type=reduction.height_type,
                geoid=reduction.geoid,
                marine=marine,
                water_depth=water_depth,
                scheduler=scheduler,
            )
        acted(geoid=reduction.geoid)
        return replace(reduction, terrain="terrain").apply(stations, water_density)

    def free_air(self, bouguer: "geogis.Grid", reduction: ReductionOptions) -> "geogis.Grid":
        with self.opened(self.dem) as dems:
            return geogis.rebuild_free_air(
                bouguer,
                dems,
                density=reduction.density,
                standard=reduction.standard,
                sea=self.sea or reduction.afloat[0],
                water=self.water,
                water_level=self.water_level,
                water_density=self.water_density,
                blank_height=self.blank_height,
                operation=self.operation,
            )
