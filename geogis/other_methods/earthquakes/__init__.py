"""Earthquakes located from the arrival times of their waves."""
