"""On which days does a stored design fall short in its worst year? Any design and year can be run again.

python pipelines/analysis/replay_worst_year.py island.zarr [--design 12]
"""

import argparse

import xarray as xr

import hresflow


def worst_year(store: str, design: int | None = None) -> xr.Dataset:
    """Return the hourly flows of the year with most unmet energy, in a study of one case."""
    results = hresflow.open_results(store)
    design = int(results["summary"]["chosen_design"]) if design is None else design
    unmet = results["samples"]["unmet_kwh"].sel(design=design).isel(project_year=-1, missing_dims="ignore")
    return hresflow.replay(results, scenario=int(unmet.idxmax("scenario")), design=design)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("store")
    parser.add_argument("--design", type=int)
    flows = worst_year(**vars(parser.parse_args()))
    daily = flows["unmet_kw"].groupby((flows["hour"] // 24 + 1).rename("day")).sum().to_series()
    print(f"Year {int(flows['scenario'])} leaves {daily.sum():,.0f} kWh unmet. Its worst days, in kWh:")
    print(daily.nlargest(5).round(1).to_string())
