"""Score every weather generator on real years that it never saw, and print the table as Markdown.

    python pipelines/weather_scores.py RECORD_OR_FOLDER ... [--generators NAME ...] [--years 300]

A record is an hourly weather file of four years or more. Where a file doesn't say where it is from, a
`sites.csv` beside it can: a row with latitude, longitude, and as `site` the file's name up to its first dot.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import hresflow
from hresflow.weather.reference import score, size_systems

ROWS: dict[str, Any] = {
    "persistent": "persistent",
    "record": "record",
    "noise": "noise",
    "noise_around_mean": {"name": "noise", "around": "mean", "distribution": "normal"},
    "arma": "arma",
    "arma_month_hour": {"name": "arma", "form": "month_hour"},
    "weibull_beta": "weibull_beta",
    "best_fit": "best_fit",
    "monthly_means": "monthly_means",
    "dufo_lopez": "dufo_lopez",
}
PLACE = ["latitude", "longitude", "altitude_m", "wind_height_m"]
JUDGED = ["ghi_w_m2", "wind_m_s"]
FEWEST_YEARS = 4


def read_records(paths: list[Path]) -> Iterator[xr.Dataset]:
    """Read each file, and each file in each folder."""
    files = [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    for file in (file for file in files if file.name != "sites.csv" and file.suffix != ".md"):
        table, name = file.parent / "sites.csv", file.name.split(".")[0]
        sites = pd.read_csv(table, index_col="site").filter(PLACE) if table.exists() else pd.DataFrame()
        record = hresflow.read_weather(file, **(sites.loc[name].dropna() if name in sites.index else {}))
        if record.sizes.get("year", 0) < FEWEST_YEARS:
            raise hresflow.InputError(f"{file}: a score needs {FEWEST_YEARS} or more hourly years.")
        yield record


def write_years(record: xr.Dataset, folder: Path) -> np.ndarray:
    """Write each year as a file of its own, so that a study can name any of them."""
    files = []
    for year in record["year"].values:
        time = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", name="time")
        table = record.sel(year=year, drop=True).to_dataframe().filter([*JUDGED, "temp_c"])
        files.append(str(folder / f"{year}.csv"))
        table.set_axis(time[(time.month != 2) | (time.day != 29)]).to_csv(files[-1])
    return np.array(files)


def trials(count: int, single_years: int) -> dict[str, list[np.ndarray]]:
    """Return the years that each trial fits on. It is judged on all the others."""
    years = np.arange(count)
    return {
        "half": [years[::2], years[1::2]],
        "one year": list(np.unique(np.linspace(0, count - 1, min(single_years, count)).astype(int))[:, None]),
    }


def sample(record: xr.Dataset, files: np.ndarray, weather: Any, years: int) -> dict[str, np.ndarray]:
    """Return years that a generator makes from these files of a record."""
    place = {key: record.attrs[key] for key in PLACE if record.attrs.get(key) is not None}
    site = place | {"weather": files.tolist(), "timezone": record.attrs["utc_offset_hours"]}
    study = {"site": site, "load": {"constant_kw": 1}, "scenarios": {"weather": weather}}
    count = len(files) if weather == "record" else years
    sampled = hresflow.synthesize(study, count)[[name for name in JUDGED if name in record]]
    return {str(name): series.values for name, series in sampled.compute(scheduler="synchronous").items()}


def pooled(scores: list[dict[str, float]]) -> dict[str, float]:
    """Return geometric means of bias and error, and the plain mean of the share within P90."""
    table = pd.DataFrame(scores)
    return dict(np.exp(np.log(table[["bias", "error"]]).mean())) | {"p90_holds": table["p90_holds"].mean()}


def score_site(record: xr.Dataset, given: argparse.Namespace) -> dict[tuple[str, str], dict[str, float]]:
    """Return each generator's score in each trial, with systems sized on the whole record."""
    real = {name: record[name].values for name in JUDGED if name in record}
    systems = size_systems(real)
    unmet, found = systems.unmet(real), {}
    with TemporaryDirectory() as folder:
        files = write_years(record, Path(folder))
        for row in given.generators:
            for trial, splits in trials(len(files), given.single_years).items():
                foreseen = (
                    systems.unmet(sample(record, files[fit], ROWS[row], given.years)) for fit in splits
                )
                unseen = (np.delete(unmet, fit, axis=0) for fit in splits)
                found[row, trial] = pooled(list(map(score, foreseen, unseen)))
    return found


def main() -> None:
    """Print the table, pooled over the records."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("records", nargs="+", type=Path)
    parser.add_argument("--generators", nargs="+", choices=ROWS, default=list(ROWS), metavar="NAME")
    parser.add_argument("--years", type=int, default=300, help="sampled years for each fit")
    parser.add_argument("--single-years", type=int, default=5, help="years of each record to fit alone")
    given = parser.parse_args()
    if given.single_years < 1:
        parser.error("--single-years needs 1 or more")
    try:
        sites = [score_site(record, given) for record in read_records(given.records)]
    except hresflow.InputError as error:
        parser.exit(2, f"{error}\n")
    if not sites:
        parser.error("no records were found")
    print("| generator | half: bias | error | P90 holds | one year: bias | error | P90 holds |")
    print("| --- " * 7 + "|")
    for row in given.generators:
        scores = [pooled([site[row, trial] for site in sites]) for trial in ("half", "one year")]
        print(
            f"| {row} | " + " | ".join(f"{value:.2f}" for found in scores for value in found.values()) + " |"
        )


if __name__ == "__main__":
    main()
