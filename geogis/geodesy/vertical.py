"""What the heights of a layer do when it changes CRS."""

import warnings

from pyproj import CRS
from pyproj.transformer import TransformerGroup

from geogis.core.arrays import Floats
from geogis.core.crs import describe_crs, horizontal
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.geodesy.movers import Mover
from geogis.geodesy.operations import degrees_beyond
from geogis.geodesy.registry import group_movers


def vertical_part(crs: CRS) -> CRS | None:
    return crs.sub_crs_list[-1] if crs.is_compound else None


def geoid_mover(compound: CRS, longitude: Floats, latitude: Floats) -> Mover:
    """From ellipsoidal heights to those of a compound CRS, by a grid that PROJ has.

    Left to itself, PROJ returns the heights unchanged when it has none.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of missing grids, which are reported
        group = TransformerGroup(
            horizontal(compound).to_3d(), compound, always_xy=True, allow_ballpark=False
        )
    known = group_movers(group, [], [])
    fitting = [mover for mover in known if not degrees_beyond(mover, longitude, latitude).any()]
    for mover in fitting:
        if not mover.missing_grids:
            note(tr(f"Heights: {mover}.", f"Alturas: {mover}."))
            return mover
    name = describe_crs(vertical_part(compound) or compound)
    if fitting:
        grids = listing(fitting[0].missing_grids)
        problem = tr(
            f"{name} needs the geoid grid {grids}, which is not installed. ",
            f"{name} necesita la grilla de geoide {grids}, que no está instalada. ",
        )
    else:
        problem = tr(
            f"No geoid grid is known for {name} at these points. ",
            f"No se conoce una grilla de geoide para {name} en estos puntos. ",
        )
    raise CrsError(
        problem
        + tr(
            "Convert the heights with 'geogis heights --geoid FILE', or use CRSs without heights.",
            "Convierta las alturas con 'geogis heights --geoid ARCHIVO', o use SRC sin alturas.",
        )
    )
