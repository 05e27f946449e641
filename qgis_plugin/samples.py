"""The simulated survey that comes with geogis."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QStandardPaths

from . import styles
from .catalogue import SOURCE
from .language import tr
from .results import Group, dress_node, text_uri


def copy() -> Path:
    """Put the samples where a file dialog finds them. Files already there are kept."""
    place = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    folder = (Path(place) if Path(place).is_dir() else Path.home()) / "geogis_samples"

    def add(source: str, target: str) -> None:
        if not Path(target).exists():
            shutil.copyfile(source, target)

    scripts = shutil.ignore_patterns("*.py", "__pycache__")
    shutil.copytree(SOURCE / "sample_layers", folder, False, scripts, add, dirs_exist_ok=True)
    return folder


def load(folder: Path, project: QgsProject) -> QgsVectorLayer:
    """Add the stations and their elevation model to the project, and return the stations."""
    uri = text_uri(folder / "curaco" / "stations.csv", "easting", "northing", "EPSG:22193")
    stations = QgsVectorLayer(uri, tr("Curacó stations", "Estaciones de Curacó"), "delimitedtext")
    dem = QgsRasterLayer(str(folder / "curaco" / "dem.tif"), tr("Curacó DEM", "MDE de Curacó"))
    styles.apply(stations, "stations", None, "")
    styles.apply(dem, "relief", None, "m")
    group = Group(tr("Sample survey (simulated)", "Relevamiento de ejemplo (simulado)"))
    for place, layer in enumerate((stations, dem)):
        project.addMapLayer(layer, False)
        group.take(layer, place, True, project)
    dress_node(dem, "m", project)
    return stations
