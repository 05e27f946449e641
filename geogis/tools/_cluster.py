"""The option that sends a tool's tiles to a Dask cluster."""

from typing import Annotated

from geogis.core.language import Text
from geogis.tools._parameters import String

Scheduler = Annotated[
    str | None,
    String(
        Text("Dask scheduler", "Planificador de Dask"),
        Text(
            "Its address, as tcp://HOST:PORT, to work on a cluster. By default this computer's "
            "cores are used.",
            "Su dirección, como tcp://EQUIPO:PUERTO, para trabajar en un clúster. Por omisión se "
            "usan los núcleos de este equipo.",
        ),
        advanced=True,
    ),
]
