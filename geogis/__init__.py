"""Gravity surveys from gravimeter readings to finished maps.

The public API is the flat list of names in ``geogis.__all__``, which ``__init__.pyi`` declares.
Every module below this one is private and may change. Names load on first use, so that the
command starts quickly.
"""

import lazy_loader

from geogis._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
