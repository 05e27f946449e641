"""Screening, gridding, ring and Fourier filters, contours and profiles."""
