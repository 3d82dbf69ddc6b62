"""Size hybrid renewable energy systems under uncertain weather, load, failures and prices."""
