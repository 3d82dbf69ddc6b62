"""Results in words, tables, plots and one HTML page."""
