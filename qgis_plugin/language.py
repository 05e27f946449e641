"""English or Spanish, as QGIS is."""

from qgis.core import QgsApplication


def language() -> str:
    # The translation is what the desktop shows; qgis_process has only the locale.
    code = QgsApplication.instance().translation() or QgsApplication.locale()
    return "es" if code.lower().startswith("es") else "en"


def tr(en: str, es: str) -> str:
    return es if language() == "es" else en
