"""The Dask graphs that join inputs, scenarios, simulation, search and store."""
