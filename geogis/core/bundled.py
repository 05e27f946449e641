"""Find what ships with geogis: the sample layers, the plugin and the project's own files."""

from pathlib import Path


def bundled(name: str) -> Path:
    """The path of ``sample_layers``, ``qgis_plugin``, ``LICENSE``… in a wheel or a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent) / name
