"""Which stored design is cheapest under a new limit? Needs a store with `store.samples: all`.

    python pipelines/analysis/cheapest_under_limit.py island.zarr blackout_hours 100 --probability 0.95

The shares are estimates: to certify the design, put the limit into the study and run it again.
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr


def cheapest(store: str, metric: str, at_most: float, probability: float = 0.9) -> pd.DataFrame:
    """Return, for each case that has one, the cheapest design that keeps the limit in this share of years."""
    # With `chunks`, the samples are read piece by piece, however many there are.
    results = xr.open_datatree(store, engine="zarr", chunks={})
    if "samples" not in results.children:
        raise SystemExit(f"{store} has no samples. Run the study with store.samples: all.")
    values, designs = results["samples"][metric], results["designs"].to_dataset()
    if "project_year" in values.dims:
        values = values.max("project_year")
    share = ((values <= at_most).sum("scenario") / results["summary"]["validation_years"]).compute()
    cost = designs["npc"].sel(statistic="mean", drop=True).compute()
    table = xr.Dataset({"npc": cost, "share_of_years": share}).to_dataframe().reset_index()
    table = table[table["share_of_years"] >= probability].sort_values("npc")
    cases = list(designs["status"].dims)
    best = table.groupby(cases if cases else np.zeros(len(table))).head(1)
    decisions = [name for name, labels in designs.coords.items() if "path" in labels.attrs]
    return best[[*cases, "design", *decisions, "npc", "share_of_years"]].sort_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("store")
    parser.add_argument("metric")
    parser.add_argument("at_most", type=float)
    parser.add_argument("--probability", type=float, default=0.9)
    found = cheapest(**vars(parser.parse_args()))
    print(found.to_string(index=False) if len(found) else "No stored design keeps this limit.")
