"""What we store: zarr groups, records and tables."""
