"""Sampled years: weather, load, outages and uncertain numbers."""
