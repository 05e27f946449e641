"""Tides, occupations, network adjustment, calibration and network design."""
