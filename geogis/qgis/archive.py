"""The files of the plugin, and the zip that QGIS installs."""

import configparser
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from geogis._version import __version__
from geogis.core import flags
from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.io.staging import staged
from geogis.qgis.catalogue import catalogue
from geogis.tables import headers

# Not "geogis", which would hide the library in QGIS's console.
FOLDER = "geogis_qgis"

_METADATA = {
    "name": "geogis",
    "version": __version__,
    "qgisMinimumVersion": "3.22",
    "qgisMaximumVersion": "4.99",
    "supportsQt6": "True",
    "hasProcessingProvider": "yes",
    "icon": "icon.svg",
    "tags": "gravity,bouguer,geophysics,geodesy,gridding,contours,gravimetría",
    "description": "Gravity surveys from gravimeter readings to finished maps",
    "description[es]": "Relevamientos gravimétricos, de las lecturas a los mapas terminados",
    "about": "Adjusts gravimeter readings, transforms coordinates, and makes anomaly rasters and "
    "contours. The work is done by a separate Python, 3.11 or later, with numpy, scipy, numba, "
    "geopandas, rasterio and matplotlib. The menu entry 'Set up engine' downloads them from PyPI "
    "into a private environment when you ask. Nothing is installed into QGIS's Python.",
    "about[es]": "Compensa lecturas de gravímetro, transforma coordenadas y genera rásteres y "
    "curvas de anomalías. El trabajo lo hace un Python aparte, 3.11 o posterior, con numpy, scipy, "
    "numba, geopandas, rasterio y matplotlib. La opción 'Configurar el motor' los descarga de PyPI "
    "a un entorno privado cuando usted lo pide. No se instala nada en el Python de QGIS.",
}


def build_qgis_plugin(
    out: str | Path,
    *,
    author: str | None = None,
    email: str | None = None,
    homepage: str | None = None,
    repository: str | None = None,
    tracker: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the QGIS plugin as a zip file, for *Plugins > Install from ZIP*.

    The zip holds the source of this geogis, from which the plugin can build its engine. Only the
    QGIS plugin repository needs the author and the addresses.

    Parameters
    ----------
    out : str or Path
        The file to write. Its name must end in ``.zip``.
    author : str or None
        The author's name, for the plugin's metadata.
    email : str or None
        The author's email address.
    homepage : str or None
        The address of the plugin's home page.
    repository : str or None
        The address of its source code.
    tracker : str or None
        The address at which faults are reported.
    overwrite : bool
        Replace the file if it exists. Otherwise that is an error.

    Returns
    -------
    path : Path
        The zip file.

    Examples
    --------
    >>> import geogis
    >>> geogis.build_qgis_plugin("plugin.zip").name
    'plugin.zip'
    """
    out = Path(out)
    if out.suffix.lower() != ".zip":
        raise OutputError(
            tr(
                f"The name '{out.name}' must end in .zip.",
                f"El nombre '{out.name}' debe terminar en .zip.",
            )
        )
    credits = {"author": author, "email": email}
    links = {"homepage": homepage, "repository": repository, "tracker": tracker}
    files = plugin_files(credits | links)
    with staged(overwrite) as stage, zipfile.ZipFile(stage.path(out), "w") as archive:
        for name, content in sorted(files.items()):
            # No dates, so that one source always gives one zip.
            entry = zipfile.ZipInfo(f"{FOLDER}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return out


def plugin_files(publisher: Mapping[str, str | None]) -> dict[str, bytes]:
    """The content of the plugin's folder, by relative path."""
    files = dict(_read(bundled("qgis_plugin"), ""))
    files["LICENSE"] = bundled("LICENSE").read_bytes()
    files["metadata.txt"] = _metadata(publisher).encode()
    files["catalogue.json"] = json.dumps(catalogue(), ensure_ascii=False, default=str).encode()
    # Dialogs preselect columns and name options by the engine's own rules. The import lets
    # Python 3.9 load them.
    for module in (headers, flags):
        path = Path(str(module.__file__))
        files[path.name] = b"from __future__ import annotations\n" + path.read_bytes()
    files |= _read(Path(__file__).parents[1], "engine/geogis/")
    # The plugin is not repeated here: "Set up engine" puts it back beside this source.
    files |= _read(bundled("sample_layers"), "engine/sample_layers/")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        files[f"engine/{name}"] = bundled(name).read_bytes()
    return files


def copy_samples(out: Path, overwrite: bool) -> None:
    """Write the samples into a folder. Those of a wheel lie where no user finds them."""
    with staged(overwrite) as stage:
        for name, content in _read(bundled("sample_layers"), ""):
            stage.path(out / name).write_bytes(content)


def _read(folder: Path, prefix: str) -> Iterator[tuple[str, bytes]]:
    for path in folder.iterdir():
        name = path.name
        if name in ("__pycache__", "_bundled") or name[0] == "." or name.endswith(".aux.xml"):
            continue
        if path.is_dir():
            yield from _read(path, f"{prefix}{name}/")
        else:
            yield prefix + name, path.read_bytes()


def _metadata(publisher: Mapping[str, str | None]) -> str:
    parser, text = configparser.ConfigParser(), io.StringIO()
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    given = {key: " ".join(value.split()) for key, value in publisher.items() if value}
    parser["general"] = {
        key: value.replace("%", "%%") for key, value in (_METADATA | given).items()
    }
    parser.write(text, space_around_delimiters=False)
    return text.getvalue()


def bundled(name: str) -> Path:
    """The path of ``sample_layers``, ``qgis_plugin``, ``LICENSE``… in a wheel or a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent) / name
