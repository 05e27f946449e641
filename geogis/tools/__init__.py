"""Each tool, declared once: read, call the library, write.

Every module here whose name has no leading underscore is imported to find its tools, so those
modules import numpy and its kin inside their functions: ``geogis --help`` must not wait for them.
"""
