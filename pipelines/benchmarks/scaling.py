"""How hresflow scales with workers and with cases, and how far one scheduler can carry it.

    python pipelines/benchmarks/scaling.py [--small]

It compares wall-clock times, so it needs two idle cores, and Linux. It prints JSON.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import bare_loop
import numpy as np
import yaml
from distributed.comm import tcp
from distributed.utils import nbytes

import hresflow
from hresflow.execution.cluster import connect

ROOT = Path(__file__).resolve().parents[2]
PROCESSES = ROOT / "cluster" / "local.yaml"
DRIVER = """
import json, re, sys, time, hresflow
hresflow.run(json.loads(input()), out=sys.argv[1] + "-warm-up", client=sys.argv[2], progress=False)
print("warm", flush=True)
study = json.loads(input())
start, cpu = time.perf_counter(), time.process_time()
hresflow.run(study, out=sys.argv[1], client=sys.argv[2], progress=False)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
spent = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu}
print(json.dumps(spent | {"peak_mb": peak}))
"""


def island(small=False):
    """Return the README's study, or a small one that has the same steps."""
    study = yaml.safe_load((ROOT / "configs" / "island.yaml").read_text())
    if small:
        study["optimize"] |= {"population": 12, "generations": 2}
        study["scenarios"] |= {"search_years": 16, "validation_years": 100}
    return study


def cases(count):
    """Return a sweep of one design over battery sizes, so that each case has its own dispatch."""
    study = island()
    del study["optimize"]
    study["pv"]["size_kw"], study["wind"]["count"], study["diesel"]["size_kw"] = 80, 3, 40
    study["battery"]["size_kwh"] = 100
    study["scenarios"] = {"validation_years": 200}
    return study | {"sweep": {"battery.size_kwh": list(range(100, 100 + count))}}


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def bare_speed_up(years):
    """Return what two cores give to work that shares nothing."""
    work = bare_loop.made_up_work(1024, years)

    def together(loops):
        with ThreadPoolExecutor(loops) as pool:
            list(pool.map(lambda _: bare_loop.dispatch(bare_loop.WIDTH, *work), range(loops)))

    one, two = (min(seconds(together, loops) for _ in range(4)) for loops in (1, 2))
    return 2 * one / two


def with_workers(cluster, study, scratch):
    """Time a whole study, from its files to its store, on a warm cluster of one core and of two."""
    taken = {}
    for cores in (1, 2):
        with connect(cluster, cores) as client:
            warm_up, timed = (tempfile.mkdtemp(dir=scratch) for _ in range(2))
            hresflow.run(island(small=True), out=warm_up, client=client, progress=False)
            taken[cores] = seconds(hresflow.run, study, out=timed, client=client, progress=False)
    return {"one_core_seconds": taken[1], "two_cores_seconds": taken[2], "speed_up": taken[1] / taken[2]}


def apart(study, warm_up, scratch):
    """Run a study with driver, scheduler and one worker each in its own process, and say what each spent."""
    with connect(PROCESSES, 1) as client, counting_messages() as sizes:
        scheduler = client.cluster.scheduler

        def spent():
            (worker_seconds,) = client.run(time.process_time).values()
            return scheduler.n_tasks, worker_seconds, time.process_time(), sum(sizes)

        command = [sys.executable, "-c", DRIVER, tempfile.mkdtemp(dir=scratch), scheduler.address]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
            print(json.dumps(warm_up), file=process.stdin, flush=True)
            process.stdout.readline()
            before = spent()
            driver = json.loads(process.communicate(json.dumps(study))[0])
        tasks, worker_seconds, scheduler_seconds, moved = np.subtract(spent(), before)
    return {
        "seconds": driver["seconds"],
        "driver_peak_mb": driver["peak_mb"],
        "tasks": int(tasks),
        "worker_cpu_ms_per_task": 1e3 * worker_seconds / tasks,
        "scheduler_cpu_ms_per_task": 1e3 * scheduler_seconds / tasks,
        "driver_cpu_ms_per_task": 1e3 * driver["cpu_seconds"] / tasks,
        "scheduler_kb_per_task": moved / tasks / 1e3,
        "cores_fed": worker_seconds / max(scheduler_seconds, driver["cpu_seconds"]),
    }


@contextmanager
def counting_messages():
    """Yield a list that collects the size of each message that this process sends or receives."""
    sizes, to_frames, from_frames = [], tcp.to_frames, tcp.from_frames

    async def sending(*arguments, **options):
        frames = await to_frames(*arguments, **options)
        sizes.append(sum(map(nbytes, frames)))
        return frames

    def receiving(frames, **options):
        sizes.append(sum(map(nbytes, frames)))
        return from_frames(frames, **options)

    with mock.patch.multiple(tcp, to_frames=sending, from_frames=receiving):
        yield sizes


def measure(small, scratch):
    study, few = island(small), 2 if small else 100
    unraced = study | {"optimize": study["optimize"] | {"racing": False}}
    fewer, more = (apart(cases(count), cases(2), scratch) for count in (few, 10 * few))
    return {
        "two_bare_loops_speed_up": bare_speed_up(2 if small else 100),
        "threads": with_workers(None, unraced, scratch),
        "processes": with_workers(PROCESSES, unraced, scratch),
        "threads_with_racing": with_workers(None, study, scratch),
        "search": apart(study, island(small=True), scratch),
        f"{few}_cases": fewer,
        f"{10 * few}_cases": more,
        "ten_times_the_cases": {
            "time_ratio": more["seconds"] / fewer["seconds"],
            "driver_memory_ratio": more["driver_peak_mb"] / fewer["driver_peak_mb"],
        },
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="a short run, only to see that it works")
    with tempfile.TemporaryDirectory() as folder:
        figures = json.dumps(measure(parser.parse_args().small, folder))
    print(json.dumps(json.loads(figures, parse_float=lambda text: round(float(text), 2)), indent=2))
