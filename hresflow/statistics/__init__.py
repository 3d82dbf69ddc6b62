"""Estimates, intervals, stopping rules and chance constraints."""
