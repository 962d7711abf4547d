"""Data classes, errors, settings and geometry. Imports nothing else of the package."""
