"""How hresflow scales with workers and with cases, and how far one scheduler can carry it.

    python pipelines/benchmarks/scaling.py [--small]

It compares wall-clock times, so it needs two idle cores. It prints JSON.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import yaml

import hresflow
from hresflow.execution.cluster import connect
from hresflow.jit import compiled

ROOT = Path(__file__).resolve().parents[2]
PROCESSES = ROOT / "cluster" / "local.yaml"
DRIVER = """
import json, resource, sys, time, hresflow
study = json.load(sys.stdin)
hresflow.run(study["warm_up"], out=sys.argv[1] + "-warm-up", client=sys.argv[2], progress=False)
start, cpu = time.perf_counter(), time.process_time()
hresflow.run(study["timed"], out=sys.argv[1], client=sys.argv[2], progress=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
spent = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu}
print(json.dumps(spent | {"peak_mb": peak}))
"""


def island(generations):
    """Return the README's study, which searches for this many generations."""
    study = yaml.safe_load((ROOT / "configs" / "island.yaml").read_text())
    study["optimize"] |= {"generations": generations, "racing": False}
    return study


def cases(count):
    """Return a sweep of one design over battery sizes, so that each case has its own dispatch."""
    study = island(1)
    del study["optimize"]
    study["pv"]["size_kw"], study["wind"]["count"], study["diesel"]["size_kw"] = 80, 3, 40
    study["battery"]["size_kwh"] = 100
    study["scenarios"] = {"validation_years": 200}
    return study | {"sweep": {"battery.size_kwh": list(range(100, 100 + count))}}


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


@compiled
def bare_loop(net_kw, years):
    """Charge 64 batteries hour by hour: work that shares nothing, and so shows what two cores can give."""
    charge = np.zeros(64)
    for _ in range(years):
        for flow in net_kw:
            for lane in range(64):
                charge[lane] = min(max(0.999 * charge[lane] + flow, 0.0), 10.0 * lane)
    return charge


def bare_speed_up(years):
    def together(loops):
        with ThreadPoolExecutor(loops) as pool:
            list(pool.map(bare_loop, [np.sin(np.arange(8760.0))] * loops, [years] * loops))

    one, two = (min(seconds(together, loops) for _ in range(4)) for loops in (1, 2))
    return 2 * one / two


def with_workers(cluster, generations, scratch):
    """Time a whole study, from its files to its store, on a warm cluster of one core and of two."""
    taken = {}
    for cores in (1, 2):
        with connect(cluster, cores) as client:
            warm_up, timed = (tempfile.mkdtemp(dir=scratch) for _ in range(2))
            hresflow.run(island(2), out=warm_up, client=client, progress=False)
            taken[cores] = seconds(
                hresflow.run, island(generations), out=timed, client=client, progress=False
            )
    return {"one_core_seconds": taken[1], "two_cores_seconds": taken[2], "speed_up": taken[1] / taken[2]}


def apart(study, warm_up, scratch):
    """Run a study with driver, scheduler and one worker each in its own process, and say what each spent."""
    with connect(PROCESSES, 1) as client:
        scheduler = client.cluster.scheduler
        command = [sys.executable, "-c", DRIVER, tempfile.mkdtemp(dir=scratch), scheduler.address]
        cpu, sent = time.process_time(), loopback_bytes()
        given = json.dumps({"timed": study, "warm_up": warm_up})
        driver = subprocess.run(command, input=given, stdout=subprocess.PIPE, text=True, check=True)
        # These four include the warm-up.
        tasks, scheduler_seconds, moved = (
            scheduler.n_tasks,
            time.process_time() - cpu,
            loopback_bytes() - sent,
        )
        task_seconds = sum(prefix.all_durations["compute"] for prefix in scheduler.task_prefixes.values())
    return {f"driver_{name}": value for name, value in json.loads(driver.stdout).items()} | {
        "tasks": tasks,
        "task_ms": 1e3 * task_seconds / tasks,
        "scheduler_ms_per_task": 1e3 * scheduler_seconds / tasks,
        "kb_per_task": moved / tasks / 1e3,
        "cores_that_one_scheduler_feeds": task_seconds / scheduler_seconds,
    }


def loopback_bytes():
    counters = psutil.net_io_counters(pernic=True)
    return (counters.get("lo") or counters["lo0"]).bytes_sent


def measure(small, scratch):
    generations, few = (2, 2) if small else (100, 100)
    fewer, more = (apart(cases(count), cases(2), scratch) for count in (few, 10 * few))
    return {
        "two_bare_loops_speed_up": bare_speed_up(100 if small else 10_000),
        "threads": with_workers(None, generations, scratch),
        "processes": with_workers(PROCESSES, generations, scratch),
        "search": apart(island(generations), island(2), scratch),
        f"{few}_cases": fewer,
        f"{10 * few}_cases": more,
        "ten_times_the_cases": {
            "time_ratio": more["driver_seconds"] / fewer["driver_seconds"],
            "driver_memory_ratio": more["driver_peak_mb"] / fewer["driver_peak_mb"],
        },
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="a short run, only to see that it works")
    with tempfile.TemporaryDirectory() as folder:
        figures = json.dumps(measure(parser.parse_args().small, folder))
    print(json.dumps(json.loads(figures, parse_float=lambda text: round(float(text), 2)), indent=2))
