"""How to read the times of a plain table."""

from dataclasses import dataclass
from typing import Annotated

from geogis.core.language import Text
from geogis.tools.framework.declare import String
from geogis.tools.options.readings import Date, DateOrderChoice, UtcOffset


@dataclass(frozen=True, kw_only=True)
class TimeOptions:
    time: Annotated[
        str | None,
        String(
            Text("Time", "Hora"),
            Text(
                "The column of times, if its name is not a usual one.",
                "La columna de las horas, si su nombre no es uno habitual.",
            ),
            advanced=True,
        ),
    ] = None
    utc_offset: UtcOffset = None
    date_order: DateOrderChoice = None
    date: Date = None
