from geogis.tools._plugin.archive import build_qgis_plugin as build_qgis_plugin
from geogis.tools._plugin.profile import install_qgis_plugin as install_qgis_plugin
