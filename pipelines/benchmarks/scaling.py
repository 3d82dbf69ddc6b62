"""How many cores one driver and one scheduler can keep busy, and what a second core gains.

    python pipelines/benchmarks/scaling.py [ROW ...] [--scale 0.1] [--against CHECKOUT] [--tasks]

docs/clusters.md gives the method. It needs Linux, and two idle cores for the last three rows.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bare_loop
import measured_cluster as measured
import numpy as np
from commands import ISLAND, TINY, Bench, Figure, island, listing, one_design

Study = dict[str, Any]

COORDINATING = "coordinate-"  # begins the names of tasks that count as driver
IDLE_SECONDS = 6.0
SMALL_SEARCH = {
    "optimize.population": 20,
    "optimize.generations": 10,
    "scenarios.search_years": 40,
    "scenarios.validation_years": 200,
}


@dataclass(frozen=True)
class Options:
    """What the command line asks for."""

    scale: float = 1.0
    cases: int | None = None
    against: Path | None = None
    tasks: bool = False

    def scaled(self, size: int, least: int = 1) -> int:
        """Return a size, made smaller for a trial of the script."""
        return max(round(size * self.scale), least)


def island_sized(options: Options) -> dict[str, Any]:
    """Return the changes for a case of the README's size."""
    return {
        "optimize.generations": options.scaled(100, 2),
        "scenarios.validation_years": options.scaled(2000, 100),
    }


def loads(cases: int, first: int = 400) -> dict[str, Any]:
    """Return the changes for a sweep whose cases share their weather, and nothing else."""
    return {"sweep": {"load.daily_kwh": [first + case / 16 for case in range(cases)]}}


def cores_fed(options: Options, smaller: Study, larger: Study) -> Iterator[Figure]:
    """Yield the workers' CPU over the driver's or the scheduler's, for the extra work of the larger study."""
    with measured.cluster(processes=2) as cluster:
        idle = idle_rates(cluster)
        first, second = cluster.run(smaller), cluster.run(larger)
    work, driver, scheduler = shares(second, idle) - shares(first, idle)
    _, *with_idling = shares(second, (0, 0)) - shares(first, (0, 0))
    yield Figure("more tasks", second.tasks.total() - first.tasks.total())
    yield Figure("more CPU-seconds on the workers", work)
    yield Figure("more CPU-seconds on the driver", driver)
    yield Figure("more CPU-seconds on the scheduler", scheduler)
    yield Figure("cores fed, were idling counted", work / max(with_idling))
    yield Figure("cores fed", work / max(driver, scheduler) if max(driver, scheduler) > 0 else np.nan)
    yield Figure("the driver's peak MB", second.driver_peak_mb)
    yield from by_task(options, second)


def shares(spent: measured.Spent, idle: tuple[float, float]) -> np.ndarray:
    """Return the CPU time of the work, the driver and the scheduler, less their idling."""
    work = sum(cpu for name, cpu in spent.task_cpu.items() if not name.startswith(COORDINATING))
    # A coordinating task also loads its worker's event loop. So all that is not work then counts as driver.
    coordinating = (
        spent.workers_cpu - work if any(name.startswith(COORDINATING) for name in spent.tasks) else 0
    )
    driver = spent.driver_cpu + coordinating - idle[0] * spent.seconds
    return np.array([work, driver, spent.scheduler_cpu - idle[1] * spent.seconds])


def idle_rates(cluster: measured.Cluster) -> tuple[float, float]:
    """Warm a cluster up. Return the CPU that driver and scheduler use each second while every task waits."""
    rates = []
    with tempfile.TemporaryDirectory() as folder:

        def watch() -> None:
            while len(list(Path(folder).iterdir())) < len(cluster.workers) and cluster.driver.poll() is None:
                time.sleep(0.1)
            time.sleep(1)
            before = np.array(cluster.cpu())
            time.sleep(IDLE_SECONDS)
            rates.extend((cluster.cpu() - before) / IDLE_SECONDS)

        cluster.on_workers(measured.pause_once, IDLE_SECONDS + 2, Path(folder))
        cluster.run(island(SMALL_SEARCH | loads(8, first=300)), watch)
    return rates[0], rates[1]


def by_task(options: Options, spent: measured.Spent) -> Iterator[Figure]:
    """Yield the CPU time of each kind of task, if that is asked for."""
    for name, cpu in spent.task_cpu.most_common() if options.tasks else ():
        yield Figure(f"CPU-seconds in {spent.tasks[name]:,} of {name}", cpu)


def large_searches(options: Options) -> Iterator[Figure]:
    """Sweep the README's search over 4 loads, and over 12."""
    return cores_fed(options, *(island(island_sized(options) | loads(cases)) for cases in (4, 12)))


def small_searches(options: Options) -> Iterator[Figure]:
    """Sweep a search of 20 × 10 designs, on 40 and 200 years, over 20 loads, and over 120."""
    counts = options.scaled(20, 4), options.scaled(120, 8)
    return cores_fed(options, *(island(SMALL_SEARCH | loads(cases)) for cases in counts))


def islands(options: Options) -> Iterator[Figure]:
    """Search 2,000 designs a generation on 1,000 years and 16 islands, for 5 generations and for 15."""
    changes = {
        "optimize.population": options.scaled(2000, 64),
        "optimize.islands": 16,
        "optimize.racing": False,
        "optimize.references": False,
        "scenarios.search_years": options.scaled(1000, 10),
        "scenarios.validation_years": 100,
    }
    return cores_fed(options, *(island(changes | {"optimize.generations": count}) for count in (5, 15)))


def many_years(options: Options) -> Iterator[Figure]:
    """Validate one design on 100,000 years, and on a million."""
    counts = options.scaled(100_000, 100), options.scaled(1_000_000, 200)
    return cores_fed(options, *(island(one_design(years)) for years in counts))


def listed_designs(options: Options) -> Iterator[Figure]:
    """Validate 10,000 listed designs on 100 years, and 50,000."""
    return cores_fed(options, *(listing(options.scaled(count)) for count in (10_000, 50_000)))


def rehearsal(options: Options) -> Iterator[Figure]:
    """Sweep 5,000 cases of the README's size on 512 threads, which wait in place of computing."""
    changes = island_sized(options) | {"store.samples": "none"}  # all samples would fill 300 GB
    cases, threads = options.cases or options.scaled(5000, 16), options.scaled(64)
    sweep, warm_up = island(changes | loads(cases)), island(changes | loads(16, first=300))
    with tempfile.TemporaryDirectory() as folder:
        records, store = Path(folder), Path(folder, "store.zarr")
        # First the real work is timed, on one thread: a case, and then every job that closes the sweep.
        with measured.cluster(processes=1) as cluster:
            cluster.run(island(SMALL_SEARCH | loads(2)))
            cluster.on_workers(measured.record_cases)
            cluster.run(island(changes | loads(2)))
            seconds, result = cluster.on_workers(measured.computed_cases)[0][-1]
            cluster.on_workers(measured.replace_computing, 0, result)
            cluster.on_workers(measured.record_closing, records)
            closing = closing_tasks(cluster.run(sweep, keep=store))
        with measured.cluster(processes=8 if threads > 1 else 2, threads=threads) as cluster:
            cluster.on_workers(measured.replace_computing, 0, result)
            cluster.run(warm_up)
            cluster.on_workers(measured.replace_computing, seconds, result)
            cluster.on_workers(measured.replace_closing, records, store)
            spent = cluster.run(sweep)
    yield Figure("cases", cases)
    yield Figure("threads", cluster.threads)
    yield Figure("seconds that a case really computes", seconds)
    yield Figure("seconds that closing really takes, on one thread", sum(it.end - it.start for it in closing))
    yield Figure("seconds, from the study to its closed store", spent.seconds)
    yield Figure("share of the threads' time in cases", cases * seconds / cluster.threads / spent.seconds)
    yield Figure("share in any task", spent.task_seconds.total() / cluster.threads / spent.seconds)
    yield from phases(spent)
    yield Figure("the driver's peak MB", spent.driver_peak_mb)
    for who in ("driver", "scheduler", "workers"):
        yield Figure(f"CPU-seconds of the {who}", getattr(spent, f"{who}_cpu"))
    yield from by_task(options, spent)


def closing_tasks(spent: measured.Spent) -> list[measured.Timing]:
    """Return the tasks that began after the last case."""
    last = max(each.end for each in spent.timings if each.name == "run-cases")
    return [each for each in spent.timings if each.start > last]


def phases(spent: measured.Spent) -> Iterator[Figure]:
    """Yield where a sweep's time went."""
    cases = [each for each in spent.timings if each.name == "run-cases"]
    first, last = min(each.start for each in cases), max(each.end for each in cases)
    closed = max(each.end for each in closing_tasks(spent))
    yield Figure("seconds before the first case", first)
    yield Figure("seconds from the first case to the last", last - first)
    yield Figure("seconds from there to the last task that closes the store", closed - last)
    yield Figure("seconds from there to the open results", spent.seconds - closed)


def two_processes(options: Options) -> Iterator[Figure]:
    """Run the README's study without racing on one worker process and on two, beside bare loops."""
    study = island(island_sized(options) | {"optimize.racing": False})
    bare, seconds = [bare_speed_up(options)], []
    for processes in (1, 2):
        with measured.cluster(processes) as cluster:
            cluster.run(island(TINY))
            spent = cluster.run(study)
        seconds.append(spent.seconds)
        bare.append(bare_speed_up(options))
    yield Figure("seconds on one process", seconds[0])
    yield Figure("speed-up of two processes", seconds[0] / seconds[1])
    yield Figure("speed-up of two bare loops", np.median(bare))
    yield Figure("share of the bare loops' speed-up", seconds[0] / seconds[1] / np.median(bare))
    yield from by_task(options, spent)


def bare_speed_up(options: Options) -> float:
    """Return what a second core gives to work that shares nothing."""
    work = bare_loop.made_up_work(1024, options.scaled(100))

    def seconds(loops: int) -> float:
        with ThreadPoolExecutor(loops) as pool:
            start = time.perf_counter()
            list(pool.map(lambda _: bare_loop.dispatch(bare_loop.WIDTH, *work), range(loops)))
            return time.perf_counter() - start

    one, two = (min(seconds(loops) for _ in range(3)) for loops in (1, 2))
    return 2 * one / two


def laptop(options: Options) -> Iterator[Figure]:
    """Run whole commands without a cluster, in turn with those of another checkout."""
    studies = {
        "a tiny search": TINY,
        "the README's study": island_sized(options),
        "a sweep of small searches": SMALL_SEARCH | loads(options.scaled(12, 2)),
        "a sweep of fixed designs": one_design(200) | loads(options.scaled(100, 2)),
    }
    with tempfile.TemporaryDirectory() as folder:
        benches = [
            Bench(Path(folder), settings={"PYTHONPATH": str(checkout.resolve())})
            for checkout in (ISLAND.parents[1], options.against)
        ]
        for bench in benches:
            bench.hresflow("run", TINY)  # compiles
        for name, changes in studies.items():
            ours, theirs = (bench.hresflow("run", changes).seconds for bench in benches)
            yield Figure(f"seconds for {name}", ours)
            yield Figure("  over the other checkout's", ours / theirs)


ROWS = {
    row.__name__: row
    for row in (
        large_searches,
        small_searches,
        islands,
        many_years,
        listed_designs,
        rehearsal,
        two_processes,
        laptop,
    )
}


def main() -> None:
    """Print a table of the rows that are asked for, or of all."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--scale", type=float, default=1.0, help="shrinks the work, to try the script")
    parser.add_argument("--cases", type=int, help="in the rehearsal, whatever the scale")
    parser.add_argument("--against", type=Path, help="the checkout that `laptop` compares with")
    parser.add_argument("--tasks", action="store_true", help="also print the CPU time of each kind of task")
    given = parser.parse_args()
    if unknown := set(given.rows) - set(ROWS):
        parser.error(f"There is no row {', '.join(unknown)}. Choose from {', '.join(ROWS)}.")
    if given.against and not (given.against / "hresflow" / "__init__.py").is_file():
        parser.error(f"{given.against} holds no hresflow. Give the root of a checkout.")
    if "laptop" in given.rows and not given.against:
        parser.error("The row laptop needs --against CHECKOUT.")
    options = Options(given.scale, given.cases, given.against, given.tasks)
    for name in given.rows or [name for name in ROWS if name != "laptop" or given.against]:
        print(f"\n{name}: {ROWS[name].__doc__}", flush=True)
        for figure in ROWS[name](options):
            print(figure, flush=True)


if __name__ == "__main__":
    main()
