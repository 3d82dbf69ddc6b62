"""From a study and some designs to totals and metrics, one block of years at a time. No Dask, no files."""
