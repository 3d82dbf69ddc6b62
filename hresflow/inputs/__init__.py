"""Readers: every file ends on one clock and one set of units."""
