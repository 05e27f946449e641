"""What QGIS loads: the provider, and on the desktop the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        # qgis_process has no windows, and never comes here.
        from .dialogs import make_dialog
        from .menu import Menu

        self.initProcessing()
        self._provider.make_dialog = make_dialog
        self.menu = Menu(self._iface)
        self._provider.wrote_section.connect(self.menu.workbench.offer_section)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = self.menu = None
