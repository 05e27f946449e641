"""Each tool, declared once: read, call the library, write.

Every module here is imported to find its tools, so they import numpy and its kin inside their
functions: ``geogis --help`` must not wait for them.
"""
