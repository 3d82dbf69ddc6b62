"""How do the recommended designs of two studies differ, and is that more than sampling noise?

    python pipelines/analysis/compare_studies.py first.zarr second.zarr

Studies with the same seed meet the same years, so differences are taken year by year, which cancels most of
the noise. With different seeds the interval is still right, but wider.
"""

import argparse

import pandas as pd
import xarray as xr

METRICS = ["npc", "lcoe", "unmet_kwh", "blackout_hours"]


def recommended_years(store: str) -> xr.Dataset:
    """Return each metric of the recommended design in each validation year."""
    results = xr.open_datatree(store, engine="zarr")
    if "samples" not in results.children or results["summary"]["status"].to_numpy().tolist() != "ok":
        raise SystemExit(f"{store} needs to be of one case, with a recommended design and its samples.")
    samples = results["samples"].to_dataset()[METRICS]
    years = samples.isel(design=samples["recommended"].argmax("design").item(), drop=True)
    return years.isel(project_year=-1, missing_dims="ignore", drop=True)


def compare(first: str, second: str) -> pd.DataFrame:
    """Return both means on the years they share, their difference, and its 95% interval's half-width."""
    before, after = xr.align(recommended_years(first), recommended_years(second))
    change = (after - before).to_pandas()
    means = {"first": before.to_pandas().mean(), "second": after.to_pandas().mean()}
    return pd.DataFrame(means | {"difference": change.mean(), "half_width": 1.96 * change.sem()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first")
    parser.add_argument("second")
    print(compare(**vars(parser.parse_args())).to_string(float_format="{:,.3f}".format))
