"""The choices of an adjustment, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass

from geogis.core.checks import check_choice, check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr


@dataclass(frozen=True, kw_only=True)
class Settings:
    """:func:`geogis.adjust_network` describes each."""

    model: str = "rigorous"
    datum: str = "weighted"
    drift: int = 1
    drift_interval: float | None = None
    loop_gap: float | None = None
    tare: Sequence[str] = ()
    scale_degree: int = 0
    by_segment: bool = False
    occupation_gap: float = 20.0
    weighting: str = "error"
    error_floor: float | None = None
    variances: str = "meter"
    rejection: Sequence[float] = (10, 5, 3)

    def __post_init__(self) -> None:
        check_choice("model", self.model, ("rigorous", "differences"))
        check_choice("datum", self.datum, ("weighted", "fixed", "free"))
        check_choice("drift", self.drift, range(6))
        check_choice("scale_degree", self.scale_degree, range(3))
        check_choice("weighting", self.weighting, ("error", "scatter", "equal"))
        check_choice("variances", self.variances, ("meter", "common", "prior"))
        check_positive(drift_interval=self.drift_interval, loop_gap=self.loop_gap)
        check_not_negative(occupation_gap=self.occupation_gap, error_floor=self.error_floor)
        if not all(2 <= limit <= 1000 for limit in self.rejection):
            raise InputError(
                tr(
                    "Each limit of --rejection is in standard errors, from 2 to 1000: 10,5,3. "
                    "--keep-all switches rejection off.",
                    "Cada límite de --rejection va en errores estándar, de 2 a 1000: 10,5,3. "
                    "--keep-all desactiva el rechazo.",
                )
            )
