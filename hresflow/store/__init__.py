"""The Zarr format, and where stores lie."""
