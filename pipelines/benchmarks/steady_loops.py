"""The rate of several bare loops that run at once, as the yardstick of a command on as many cores.

    python pipelines/benchmarks/steady_loops.py COUNT WIDTH    # design-years per CPU-second, added up

They run together for seconds, so two processors that share one core's arithmetic don't count as two.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import bare_loop

CPU_SECONDS = 1.5


def steady_rate(width: int) -> float:
    """Return one loop's design-years per second of its thread's CPU."""
    sizes, *series = bare_loop.made_up_work(4 * width)
    start, done = time.thread_time(), 0
    while (seconds := time.thread_time() - start) < CPU_SECONDS:
        bare_loop.dispatch(width, sizes, *series)
        done += len(sizes) * len(series[0])
    return done / seconds


if __name__ == "__main__":
    count, width = map(int, sys.argv[1:])
    bare_loop.dispatch(width, *bare_loop.made_up_work(width, 1))  # compiles
    with ThreadPoolExecutor(count) as pool:
        print(round(sum(pool.map(steady_rate, [width] * count))))
