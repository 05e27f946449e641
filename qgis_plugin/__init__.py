"""geogis in QGIS: a menu and a Processing provider that run the engine as a child process."""


def classFactory(iface):
    from .plugin import Plugin

    return Plugin(iface)
