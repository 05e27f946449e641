"""Vertical electrical soundings over flat layers."""
