"""The only place that builds PROJ's transformers.

None of these chooses a change of datum: that is for ``choose_operation``, which names and records
it, or refuses.
"""

from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import ignoring


@lru_cache(maxsize=256)
def conversion(source: CRS, target: CRS) -> Transformer:
    """Between two CRSs of one datum, easting or longitude first."""
    return Transformer.from_crs(source, target, always_xy=True)


def candidates(source: CRS, target: CRS) -> TransformerGroup:
    """Every operation that PROJ knows, without its stand-in that shifts nothing."""
    with ignoring(UserWarning, "Best transformation"):  # Missing grids are reported later.
        return TransformerGroup(source, target, always_xy=True, allow_ballpark=False)


@lru_cache(maxsize=64)
def transformer(pipeline: str) -> Transformer:
    try:
        return Transformer.from_pipeline(pipeline)
    except ProjError as error:
        raise CrsError(
            tr(
                f"PROJ cannot run this operation: {error}. Check --operation and its grid files.",
                f"PROJ no puede ejecutar la operación: {error}. Revise --operation y sus grillas.",
            )
        ) from None
