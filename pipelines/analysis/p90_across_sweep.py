"""How much goes unmet in the worst year of ten, in each case of a sweep?

python pipelines/analysis/p90_across_sweep.py sweep.zarr [--metric unmet_kwh]
"""

import argparse

import xarray as xr


def p90(store: str, metric: str = "unmet_kwh") -> xr.DataArray:
    """Return the 90th percentile of each case's recommended design. A case without one gives NaN."""
    designs = xr.open_datatree(store, engine="zarr")["designs"]
    values = designs[metric].sel(statistic="p90", drop=True)
    if "project_year" in values.dims:
        values = values.max("project_year")
    return values.where(designs["recommended"]).max("design").reset_coords(drop=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("store")
    parser.add_argument("--metric", default="unmet_kwh")
    found = p90(**vars(parser.parse_args()))
    print(found.to_series().to_string() if found.dims else found.item())
