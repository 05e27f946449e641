"""The options that say how to read DEMs and where the water is."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geogis
from geogis.core.language import Text
from geogis.tools._parameters import Choice, Crs, Dataset, Flag, Number, Raster, String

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
    water_density: Annotated[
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
    ] = None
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

    def water_keywords(self) -> dict[str, Any]:
        from geogis.io.vectors import VECTOR_SUFFIXES
        from geogis.tools._transforming import resolve_operation

        mask: Any = self.water
        if self.water is not None:
            is_layer = self.water.suffix.lower() in VECTOR_SUFFIXES
            mask = geogis.read_layer(self.water) if is_layer else geogis.open_dem(self.water)
        return {
            "sea": self.sea,
            "water": mask,
            "water_level": self.water_level,
            "water_density": self.water_density,
            "operation": resolve_operation(self.operation),
        }


@dataclass(frozen=True, kw_only=True)
class DemOptions(WaterOptions):
    dem_crs: Annotated[
        str | None,
        Crs(
            Text("CRS of the DEM", "SRC del MDE"),
            Text("For a DEM that does not state its own.", "Para un MDE que no declara el suyo."),
            advanced=True,
        ),
    ] = None
    dem_unit: Annotated[
        str | None,
        Choice(
            Text("Unit of the DEM", "Unidad del MDE"),
            Text(
                "Of its heights. By default the one it states, else metres.",
                "De sus alturas. Por omisión, la que declara, o metros.",
            ),
            choices=("m", "ft"),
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

    @contextmanager
    def opened(self, paths: Sequence[Path]) -> Iterator[dict[str, Any]]:
        """These options as keywords for the library, with the DEMs open."""
        with ExitStack() as stack:
            dems = [
                stack.enter_context(
                    geogis.open_dem(path, self.dem_crs, unit=self.dem_unit, nodata=self.dem_nodata)
                )
                for path in paths
            ]
            yield {"dem": dems, "exact": self.exact, **self.water_keywords()}
