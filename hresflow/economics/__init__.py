"""Totals and prices in, costs out. Arrays are (design, scenario), or broadcast to it."""
