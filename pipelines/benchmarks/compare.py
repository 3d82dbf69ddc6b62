"""hresflow beside the bare loop, `microgrids`, SAMA and PyPSA, on the island study and the same weather.

    python pipelines/benchmarks/compare.py [PART ...] [--native]

At its first use, each peer is installed into an environment of its own under .tools/peers/. A peer whose
figures differ from ours ends the run, since its time would then be that of another problem.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bare_loop
import commands
import kernels
import numpy as np
import peers
import yaml
from commands import ISLAND, Figure

import hresflow
from hresflow.inputs.gather import read_inputs
from hresflow.scenarios.model import fit_scenarios, sample_years
from hresflow.simulation.block import make_block, unit_output
from hresflow.simulation.measure import measure
from hresflow.simulation.operate import operate
from hresflow.simulation.system import System, prepare

SIZES = ("pv.size_kw", "wind.count", "battery.size_kwh", "diesel.size_kw")
# Round the recommended design; each has every component, and leaves some load unmet.
DESIGNS = [
    dict(zip(SIZES, sizes, strict=True))
    for sizes in [(190, 1, 290, 35), (60, 3, 150, 25), (120, 2, 600, 20), (300, 1, 900, 30), (20, 6, 50, 15)]
]
# What a peer can't do is taken out of our side of the check too. Our timed runs keep all of it.
FIXED_PRICE = {"diesel.fuel_price_per_l": 1.5}
FIXED_START = FIXED_PRICE | {"battery.initial_soc": 0.5}
AS_MICROGRIDS = FIXED_START | {"diesel.min_load": 0, "battery.discharge_efficiency": 1 / 1.05}
AS_PYPSA = FIXED_PRICE | {
    "diesel.min_load": 0,
    "diesel.idle_l_per_kw_hour": 0,
    "diesel.cost": {"capital": 600, "life_years": 20},
}


def island(changes: dict[str, Any]) -> System:
    """Return the island study's system, with changes."""
    study = hresflow.load_study(ISLAND, changes)
    inputs = read_inputs(study)
    return prepare(study, inputs, fit_scenarios(study, inputs))


def problem(
    changes: dict[str, Any], years: int, designs: list[dict[str, float]] = DESIGNS
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return what a peer is given: the study as plain data, and the first years with output per unit."""
    study = yaml.safe_load(ISLAND.read_text())
    for path, value in changes.items():
        section, key = path.split(".")
        study[section][key] = value
    system, numbers = island(changes), np.arange(years)
    block = make_block(system, numbers)
    output = unit_output(system, block, dict.fromkeys(SIZES, 1))
    series = {f"{name}_kw": values for name, values in output.items()} | {
        "load_kw": block.load_kw,
        "wind_m_s": sample_years(system.model, numbers)["wind_m_s"],
        "wind_height_m": np.array(system.site.wind_height_m),
    }
    return {"study": study, "designs": designs}, series


def our_figures(changes: dict[str, Any], designs: list[dict[str, float]] = DESIGNS) -> dict[str, np.ndarray]:
    """Return each metric of each design in the first year."""
    system = island(changes)
    block = make_block(system, np.arange(1))
    table = {path: np.array([design[path] for design in designs], float) for path in SIZES}
    metrics = measure(system, operate(system, block, table), table, block.numbers)
    return {name: values[:, 0] for name, values in metrics.items()}


def agreement(theirs: dict[str, Any], ours: dict[str, Any], tolerances: dict[str, float]) -> Iterator[Figure]:
    """Yield each figure's largest relative difference, and stop at one that is too large."""
    for name, tolerance in tolerances.items():
        difference = float(np.max(np.abs(np.array(theirs[name]) / ours[name] - 1)))
        if not difference <= tolerance:
            sys.exit(f"Not the same system: the peer's {name} is {theirs[name]}, and ours {ours[name]}.")
        yield Figure(f"relative difference in `{name}`", difference)


def our_rates() -> dict[str, float]:
    """Return design-years per CPU-second of population evaluation, and of the bare loop on the same years."""
    _, series = problem({}, 16)
    given = [bare_loop.made_up_work()[0], *(series[f"{name}_kw"] for name in ("pv", "wind", "load"))]
    works = {
        "search": kernels.evaluation("island_search", 100, 100),
        "every": kernels.evaluation("island_every_metric", 100, 100),
        "bare": (partial(bare_loop.dispatch, bare_loop.WIDTH, *given), len(given[0]) * 16),
    }
    return dict(zip(works, kernels.best_rates(list(works.values()), repeats=7), strict=True))


def kernel() -> Iterator[Figure]:
    """Hold population evaluation, with costs, against the bare loop."""
    rates = our_rates()
    yield Figure("bare loop, design-years a second", rates["bare"])
    yield Figure("hresflow with every metric", rates["every"])
    yield Figure("hresflow in a search", rates["search"])
    yield Figure("share of the bare loop, every metric", rates["every"] / rates["bare"], at_least=0.5)
    yield Figure("share of the bare loop, in a search", rates["search"] / rates["bare"], at_least=0.65)


def simulator(
    name: str, changes: dict[str, Any], tolerances: dict[str, float], times: float | None = None
) -> Iterator[Figure]:
    """Check a peer that simulates one design at a time, and compare its rate with ours just after."""
    answer, rates = peers.ask(name, *problem(changes, 1)), our_rates()
    yield from agreement(answer["figures"], our_figures(changes), tolerances)
    yield Figure("design-years a second", answer["rate"])
    yield Figure("hresflow with every metric, times as fast", rates["every"] / answer["rate"], at_least=times)
    yield Figure("hresflow in a search, times as fast", rates["search"] / answer["rate"], at_least=times)


def microgrids() -> Iterator[Figure]:
    """Compare with `simulate`."""
    return simulator("microgrids", AS_MICROGRIDS, dict.fromkeys(("npc", "fuel_l", "unmet_kwh"), 1e-9))


def sama() -> Iterator[Figure]:
    """Compare with `fitness`."""
    # It rounds lives to tenths of a year, and skips the minimum load for deficits under 1% of the diesel.
    tolerances = {"npc": 0.01, "diesel_kwh": 0.02, "unmet_kwh": 0.02}
    return simulator("sama", FIXED_START, tolerances, times=120 if commands.has_avx512() else 60)


def pypsa() -> Iterator[Figure]:
    """Size the island on two years by a linear program, and by a whole `hresflow run`."""
    # With a diesel that covers every peak, foresight gains nothing, so both must dispatch alike.
    ample = [DESIGNS[0] | {"diesel.size_kw": 100}]
    theirs = peers.ask("pypsa", *problem(AS_PYPSA, 1, ample))["figures"]
    yield from agreement(theirs, our_figures(AS_PYPSA, ample), dict.fromkeys(theirs, 1e-6))
    answer = peers.ask("pypsa", *problem(AS_PYPSA, 2, []))
    yield from (Figure(f"its `{path}`", size) for path, size in answer["design"].items())
    yield Figure("seconds to build and solve", answer["seconds"])
    yield Figure("CPU-seconds", answer["cpu_seconds"])
    with tempfile.TemporaryDirectory() as folder:
        bench = commands.Bench(Path(folder))
        bench.hresflow("run", commands.TINY)  # compiles
        spent = bench.hresflow("run", {})
        yield Figure("`hresflow run`, design-years", bench.design_years())
    yield Figure("`hresflow run`, seconds", spent.seconds)
    yield Figure("`hresflow run`, CPU-seconds", spent.cpu_seconds)
    yield Figure("`hresflow run`, share of PyPSA's seconds", spent.seconds / answer["seconds"], at_most=1)


PARTS: dict[str, Callable[[], Iterator[Figure]]] = {
    "kernel": kernel,
    "microgrids": microgrids,
    "sama": sama,
    "pypsa": pypsa,
}
ALSO_ON_AVX2 = ("kernel", "sama")


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--native", action="store_true", help="leave out the runs on AVX2")
    parser.add_argument("--label", default="", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}: use one of {', '.join(PARTS)}")
    names = options.parts or list(PARTS)
    if not options.label:
        print(f"| part | figure | measured | target |\n{'| --- ' * 4}|", flush=True)
    for name in names:
        for figure in PARTS[name]():
            print(f"| `{name}`{options.label} {figure}", flush=True)
    again = [name for name in names if name in ALSO_ON_AVX2]
    if again and not options.native and commands.has_avx512():
        with tempfile.TemporaryDirectory() as folder:  # numba chooses its processor once, at import
            command = [sys.executable, __file__, *again, "--native", "--label=, AVX2"]
            sys.exit(subprocess.call(command, env=os.environ | commands.avx2_settings(Path(folder))))


if __name__ == "__main__":
    main()
