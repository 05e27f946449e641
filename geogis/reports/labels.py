"""The headers of the tables in the reports on networks."""

import pandas as pd

from geogis.core.language import Text
from geogis.reports.page import Table

# Each column's header, and its decimals.
_COLUMNS = {
    "station": (Text("Station", "Estación"), 0),
    "name": (Text("Name", "Nombre"), 0),
    "from_station": (Text("From", "Desde"), 0),
    "to_station": (Text("To", "Hasta"), 0),
    "parent": (Text("Parent", "Estación principal"), 0),
    "meter": (Text("Meter", "Gravímetro"), 0),
    "loop": (Text("Loop", "Circuito"), 0),
    "time": (Text("Time (UTC)", "Hora (UTC)"), 0),
    "start": (Text("Start (UTC)", "Inicio (UTC)"), 0),
    "gravity": (Text("Gravity (mGal)", "Gravedad (mGal)"), 3),
    "gravity_sd": (Text("Error (mGal)", "Error (mGal)"), 4),
    "expected_sd": (Text("Expected error (mGal)", "Error esperable (mGal)"), 4),
    "occupations": (Text("Occupations", "Ocupaciones"), 0),
    "observations": (Text("Observations", "Observaciones"), 0),
    "rejected": (Text("Rejected", "Rechazadas"), 0),
    "remark": (Text("Remark", "Nota"), 0),
    "fixed": (Text("Fixed", "Fija"), 0),
    "scale": (Text("Scale", "Escala"), 6),
    "scale_sd": (Text("Its error", "Su error"), 6),
    "estimated": (Text("Estimated", "Estimada"), 0),
    "quadratic": (Text("Second order (1/mGal)", "Segundo orden (1/mGal)"), 10),
    "quadratic_sd": (Text("Error of that", "Error de este"), 10),
    "noise": (Text("Error of an occupation (mGal)", "Error de una ocupación (mGal)"), 4),
    "gravity_difference": (Text("Span (mGal)", "Amplitud (mGal)"), 3),
    "difference": (Text("Difference (mGal)", "Diferencia (mGal)"), 3),
    "difference_sd": (Text("Its error (mGal)", "Su error (mGal)"), 4),
    "distance": (Text("Distance (m)", "Distancia (m)"), 0),
    "azimuth": (Text("Azimuth (°)", "Acimut (°)"), 1),
    "ties": (Text("Direct legs", "Vínculos directos"), 0),
    "hours": (Text("Hours", "Horas"), 1),
    "closed_on": (Text("Closed on", "Cierra en"), 0),
    "misclosure": (Text("Misclosure (mGal)", "Error de cierre (mGal)"), 3),
    "drift_rate": (Text("Drift (mGal/h)", "Deriva (mGal/h)"), 4),
    "value": (Text("Size (mGal)", "Magnitud (mGal)"), 3),
    "sd": (Text("Error (mGal)", "Error (mGal)"), 4),
    "residual": (Text("Residual (mGal)", "Residuo (mGal)"), 3),
    "tau": (Text("τ", "τ"), 1),
    "cycle": (Text("Cycle", "Ciclo"), 0),
    "source": (Text("File and line", "Archivo y línea"), 0),
    "neighbours": (Text("Neighbours", "Vecinas"), 0),
    "repeats": (Text("Times", "Veces"), 0),
    "redundancy": (Text("Redundancy", "Redundancia"), 2),
}


def labelled(frame: pd.DataFrame, columns: str, most: int = 500) -> Table:
    """Those of ``columns``, which are parted by blanks, that the frame has."""
    names = [name for name in columns.split() if name in frame]
    table = pd.DataFrame(frame[names])
    for name in {"time", "start"} & set(names):
        table[name] = table[name].dt.strftime("%Y-%m-%d\u00a0%H:%M")
    headers = {name: str(_COLUMNS[name][0]) for name in names}
    decimals = {headers[name]: _COLUMNS[name][1] for name in names}
    return Table(table.rename(columns=headers), decimals, most)
