"""Readers, writers and the zarr stores."""
