"""Ellipsoids, Gauss-Krüger, datums, heights and field astronomy."""
