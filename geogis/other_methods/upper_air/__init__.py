"""The upper air: heights from sightings, pulsations of aurora, and winds from balloons."""
