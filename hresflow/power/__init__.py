"""PV and wind output per unit of size."""
