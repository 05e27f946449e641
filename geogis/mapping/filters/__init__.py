"""From one grid to another: rings and Fourier filters."""
