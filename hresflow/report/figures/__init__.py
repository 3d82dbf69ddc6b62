"""Plots as plain dictionaries in plotly's schema. Plotly's own classes would take seconds to check them."""
