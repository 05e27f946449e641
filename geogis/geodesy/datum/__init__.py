"""Fitted and classical datums."""
