"""Where the work runs: clusters, waiting for results, stopping."""
