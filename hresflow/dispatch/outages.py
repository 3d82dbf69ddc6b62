"""Failures of a unit's pieces, each a chain of up and down hours with draws of its own.

A piece's draws depend on the key and on its number alone, so a design with more pieces sees the same
failures in those that it shares with a smaller one.
"""

import math

import numpy as np

from hresflow.jit import compiled, internal

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def chances(rate: object, mttf_hours: object, mttr_hours: object) -> tuple[np.ndarray, np.ndarray]:
    """Return the chances that a piece fails, and that it is repaired, from one hour to the next.

    With a forced outage rate, neither hour depends on the other (Singh 2016, §3.3-3.4).
    """
    if rate is not None:
        return np.asarray(rate, dtype=float), 1 - np.asarray(rate, dtype=float)
    return 1 / np.asarray(mttf_hours, dtype=float), 1 / np.asarray(mttr_hours, dtype=float)


@internal
def _mixed(count: np.uint64) -> np.uint64:
    """Return the SplitMix64 number at a count (Steele, Lea and Flood 2014)."""
    count = (count ^ (count >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    count = (count ^ (count >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return count ^ (count >> np.uint64(31))


@internal
def _uniform(count: np.uint64) -> float:
    return (np.int64(_mixed(count) >> np.uint64(12)) + 0.5) * 2.0**-52


@internal
def _add_failures(down: np.ndarray, key: np.uint64, piece: int, fails: float, repairs: float) -> None:
    """Add 1 to the hours in which one piece is down. It starts the year in its long-run state."""
    count = _mixed(key + np.uint64(piece) * GOLDEN)
    is_down = _uniform(count) * (fails + repairs) < fails
    per_log_up, per_log_down = 1 / math.log1p(-fails), 1 / math.log1p(-repairs)
    hour = 0
    while hour < len(down):
        count += GOLDEN
        spell = abs(math.log(_uniform(count)) * (per_log_down if is_down else per_log_up))  # geometric
        end = min(hour + 1 + int(min(spell, 1e9)), len(down))
        for at in range(hour, end if is_down else hour):
            down[at] += 1.0
        hour, is_down = end, not is_down


@compiled
def with_failures(
    series: np.ndarray,
    which: np.ndarray,
    keys: np.ndarray,
    fails: np.ndarray,
    repairs: np.ndarray,
    pieces: np.ndarray,
    down: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill each row of `result` with `series[which]` times the share of its pieces that are up.

    `down` is room for one series. A row goes on from the one before if it only adds pieces to it.
    """
    done = 0
    for n in range(len(which)):
        same = n > 0 and keys[n] == keys[n - 1] and fails[n] == fails[n - 1] and repairs[n] == repairs[n - 1]
        if not same or pieces[n] < done:
            done = 0
            for hour in range(len(down)):
                down[hour] = 0.0
        for piece in range(done, pieces[n]):
            _add_failures(down, keys[n], piece, fails[n], repairs[n])
        done = pieces[n]
        whole, source, row = float(max(done, 1)), series[which[n]], result[n]
        for hour in range(len(down)):
            row[hour] = source[hour] * ((whole - down[hour]) / whole)
