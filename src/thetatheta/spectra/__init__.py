"""Cleaning and Fourier transforms of dynamic spectra."""
