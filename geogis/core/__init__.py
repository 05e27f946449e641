"""Errors, messages, threads and general numerics. Nothing here knows of gravity."""
