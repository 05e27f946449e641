"""Field astronomy and deflections of the vertical."""
