"""Make a map in a CRS other than the stations' own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.errors import CrsError
from geogis.core.language import Text, tr
from geogis.tools._job import Job
from geogis.tools._parameters import Crs, String

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True, kw_only=True)
class TargetOptions:
    to: Annotated[
        str | None,
        Crs(
            Text("CRS of the output", "SRC de la salida"),
            Text(
                "A projection in metres; --bounds are then in it. By default the stations' own, "
                "or a local one.",
                "Una proyección en metros; --bounds va entonces en ella. Por omisión, la de las "
                "estaciones o una local.",
            ),
            advanced=True,
        ),
    ] = None
    to_operation: Annotated[
        str | None,
        String(
            Text("Operation to that CRS", "Operación hacia ese SRC"),
            Text("As --operation of 'transform'.", "Como --operation de 'transform'."),
            advanced=True,
        ),
    ] = None

    def apply(self, job: Job, stations: "gpd.GeoDataFrame") -> "gpd.GeoDataFrame":
        """The stations with their points moved, and their columns as they were."""
        from geogis.core.crs import metres_per_unit, parse_crs
        from geogis.core.points import point_xy
        from geogis.core.scale import is_plane

        if self.to is None and self.to_operation is None:
            return stations
        if self.to is not None and metres_per_unit(target := parse_crs(self.to)) == 1:
            points = stations[[stations.geometry.name]]
            moved = geogis.transform(points, target, operation=self.to_operation)
            if is_plane(target, *point_xy(moved)):
                job.record(to_operation=moved.attrs["operation"]["operation"])
                return stations.set_geometry(moved.geometry.array)
        raise CrsError(
            tr(
                "--to must be a projection in metres that is true to scale at the survey. For any "
                "other CRS, pass the result through 'geogis transform'.",
                "--to debe ser una proyección en metros, fiel a la escala en el relevamiento. Para "
                "otro SRC, pase el resultado por 'geogis transform'.",
            )
        )
