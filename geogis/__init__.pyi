# ruff: noqa: F403
from geogis._api.base import *
from geogis._api.coordinates import *
from geogis._api.gridding import *
from geogis._api.interpretation import *
from geogis._api.maps import *
from geogis._api.plugin import *
from geogis._api.readings import *
from geogis._api.terrain import *
from geogis._version import __version__ as __version__
