"""The peer's side of a comparison: read the problem, time the work, write the answer."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

REPEATS = 5


def read() -> tuple[dict[str, Any], list[dict[str, float]], dict[str, np.ndarray]]:
    """Return the study, some designs, and hourly series as (year, hour)."""
    problem = json.loads(Path("problem.json").read_text())
    return problem["study"], problem["designs"], dict(np.load("series.npz"))


def best_rate(work: Callable[[Any], object], items: list[Any]) -> float:
    """Return items per CPU-second, in the best of several passes."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        for item in items:
            work(item)
        seconds.append(time.process_time() - start)
    return len(items) / min(seconds)


def write(**answer: Any) -> None:
    """Leave the answer for the caller."""
    Path("answer.json").write_text(json.dumps(answer))
