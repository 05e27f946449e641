"""Put the plugin into a QGIS user profile."""

import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.io.staging import staged
from geogis.qgis.archive import FOLDER, plugin_files

_MAJORS = ("QGIS4", "QGIS3")


def install_qgis_plugin(*, profile: str | Path | None = None) -> Path:
    """Install and enable the QGIS plugin, with this Python as its engine.

    An earlier copy of the plugin is replaced. QGIS finds the new one when it next starts.

    Parameters
    ----------
    profile : str, Path or None
        The name or the folder of a QGIS user profile. By default it is the profile that the newest
        QGIS on this computer opens.

    Returns
    -------
    folder : Path
        The folder of the installed plugin.

    Examples
    --------
    Call it with no argument to install the plugin in your own QGIS. This example uses a temporary
    folder as the profile.

    >>> import tempfile
    >>> import geogis
    >>> with tempfile.TemporaryDirectory() as profile:
    ...     folder = geogis.install_qgis_plugin(profile=profile)
    ...     (folder / "metadata.txt").exists()
    True
    """
    folder = _find_profile(profile)
    plugin, settings = folder / "python" / "plugins" / FOLDER, _settings_file(folder)
    record = {"format_version": 1, "python": sys.executable}
    with staged(overwrite=True) as stage:
        stage.path(folder / "geogis" / "engine.json").write_text(json.dumps(record), "utf-8")
        stage.path(settings).write_bytes(
            _enabled(settings.read_bytes() if settings.exists() else b"")
        )
        _replace(plugin, plugin_files({}))
    return plugin


def _profiles_folder() -> Path:
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return Path(custom) / "profiles"
    if sys.platform == "win32":
        data = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    places = [data / "QGIS" / major / "profiles" for major in _MAJORS]
    return next((place for place in places if place.is_dir()), places[-1])


def _find_profile(given: str | Path | None) -> Path:
    profiles = _profiles_folder()
    if given is None:
        return profiles / _usual_profile(profiles / "profiles.ini")
    for folder in (profiles / given, Path(given)):
        if str(given) and folder.is_dir():
            return folder.absolute()
    names = listing(sorted(path.name for path in profiles.glob("*") if path.is_dir()), 20)
    raise InputError(
        tr(
            f"There is no QGIS profile '{given}'. {profiles} has: {names or 'none'}. Give "
            "--profile one of those, or the folder that QGIS opens with Settings > User Profiles "
            "> Open Active Profile Folder.",
            f"No existe el perfil de QGIS '{given}'. {profiles} tiene: {names or 'ninguno'}. "
            "Indique en --profile uno de ellos, o la carpeta que QGIS abre con Configuración > "
            "Perfiles de usuario > Abrir la carpeta del perfil activo.",
        )
    )


def _usual_profile(index: Path) -> str:
    """The last profile used or the default one, as this QGIS is set to choose."""
    text = index.read_text("utf-8", "replace") if index.exists() else ""
    entries = dict(re.findall(r"(?m)^(\w+)=\"?(.*?)\"?$", text))
    last = entries.get("lastProfile") if entries.get("selectionPolicy", "0") == "0" else None
    name = last or entries.get("defaultProfile") or "default"
    # Qt 5 writes a letter outside ASCII as \xe9.
    return re.sub(r"\\x([0-9a-f]{1,4})", lambda code: chr(int(code[1], 16)), name)


def _settings_file(profile: Path) -> Path:
    if existing := sorted(profile.glob("*/QGIS[0-9].ini")):
        return existing[-1]
    major = next((name for name in _MAJORS if name in profile.parts), _MAJORS[-1])
    return profile / ("qgis.org" if sys.platform == "darwin" else "QGIS") / f"{major}.ini"


def _enabled(settings: bytes) -> bytes:
    """Only one line changes: configparser would not keep Qt's spelling of the others."""
    end = b"\r\n" if b"\r\n" in settings else b"\n"
    header, key = b"[PythonPlugins]", FOLDER.encode() + b"="
    lines = settings.splitlines()
    if header not in lines:
        lines += [b"", header]
    start = lines.index(header) + 1
    stop = next((i for i in range(start, len(lines)) if lines[i].startswith(b"[")), len(lines))
    lines[start:stop] = [key + b"true", *(x for x in lines[start:stop] if not x.startswith(key))]
    return end.join(lines) + end


def _replace(plugin: Path, files: dict[str, bytes]) -> None:
    """The whole folder is exchanged, so that no module of an earlier version is left in it."""
    plugin.parent.mkdir(parents=True, exist_ok=True)
    work = Path(tempfile.mkdtemp(prefix=".geogis-", dir=plugin.parent))
    try:
        for name, content in files.items():
            path = work / "new" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        if os.path.lexists(plugin):
            plugin.rename(work / "old")
        (work / "new").rename(plugin)
    finally:
        shutil.rmtree(work, ignore_errors=True)
