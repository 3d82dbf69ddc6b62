"""Choose which cases run whole on one core, and which are spread over several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hresflow.execution.executor import LONGEST_TASK_SECONDS, SCHEDULER_SECONDS
from hresflow.studies.plan import Effort

SPREAD_COST = 1.15  # a spread case samples its years on several workers, and its tasks end unevenly
BATCHES_PER_CORE = 4  # of the work that is left, so that batches shrink towards the end


@dataclass(frozen=True)
class Layout:
    """Jobs by their number. A job is one case, or several that share their search and must take turns."""

    spread: dict[int, int]  # the cores of each; these start first, and whole jobs take the other cores
    whole: list[int]  # in the given order


def choose_layout(
    jobs: Sequence[Sequence[Effort]], cores: int, overhead_seconds: float, at_once: bool
) -> Layout:
    """Return the layout that should end soonest. Unless `at_once`, spread jobs take turns."""
    seconds = [sum(each.seconds for each in job) for job in jobs]
    longest_first, all_seconds = sorted(range(len(jobs)), key=lambda at: -seconds[at]), sum(seconds)

    def shares(count: int) -> dict[int, int]:
        chosen = longest_first[:count]
        if not at_once:
            return dict.fromkeys(chosen, cores)
        total = sum(seconds[at] for at in chosen)
        return {at: max(1, round(min(cores * seconds[at] / total, usable(at)))) for at in chosen}

    def usable(at: int) -> float:
        """Beyond its part of all the work, a job gets only cores that it can keep busy."""
        return max([cores * seconds[at] / all_seconds, *(each.widest() for each in jobs[at])])

    def duration(count: int) -> float:
        overhead, given = overhead_seconds * (count if at_once else 1), shares(count)
        each_job = [sum(each.seconds_on(own, overhead) for each in jobs[at]) for at, own in given.items()]
        spread = SPREAD_COST * (max(each_job, default=0) if at_once else sum(each_job))
        whole = _whole_seconds([seconds[at] for at in longest_first[count:]], cores)
        done_meanwhile = spread * max(1 - sum(given.values()) / cores, 0)
        return spread + max(whole - done_meanwhile, 0)

    # Worth trying: none, all, those that would each outlast a core's fair share, and a last, partial round.
    fair_share = all_seconds / cores
    too_long = sum(own > fair_share for own in seconds)
    counts = sorted({0, len(jobs), too_long, len(jobs) % cores} & set(range(cores)))
    spread = shares(min(counts, key=duration))
    return Layout(spread, [at for at in range(len(jobs)) if at not in spread])


def _whole_seconds(longest_first: list[float], cores: int) -> float:
    """Estimate the time of jobs that each take one core: in rounds, each as long as its longest."""
    rounds = sum(longest_first[::cores])
    return min(rounds, (sum(longest_first) / cores + longest_first[0]) if longest_first else 0.0)


def cut_batches(seconds: Sequence[float], cores: int) -> list[range]:
    """Cut jobs into runs that are each worth a task."""
    batches, start, filled, left = [], 0, 0.0, sum(seconds)
    for at, own in enumerate(seconds):
        if filled and filled + own > min(LONGEST_TASK_SECONDS, left / (BATCHES_PER_CORE * cores)):
            batches.append(range(start, at))
            start, left, filled = at, left - filled, 0.0
        filled += own
    return [*batches, range(start, len(seconds))] if seconds else []


def count_tasks(efforts: Sequence[Effort], cores: int) -> int:
    """Estimate how many tasks these cases make on so many cores."""
    layout = choose_layout([[each] for each in efforts], cores, SCHEDULER_SECONDS, at_once=True)
    batches = cut_batches([efforts[at].seconds for at in layout.whole], cores)
    return len(batches) + sum(efforts[at].tasks(own) for at, own in layout.spread.items())


def busy_cores(efforts: Sequence[Effort]) -> int:
    """Estimate how many cores these cases can keep busy, before one scheduler holds them up."""
    total, longest = sum(each.seconds for each in efforts), max(efforts, key=lambda each: each.seconds)
    # Cases that are spread side by side share the scheduler, so each gets fewer tasks.
    rivals = total / longest.seconds
    spread = max(longest.widest() * math.sqrt(rivals), rivals)
    task_seconds = max(LONGEST_TASK_SECONDS, longest.seconds)
    return max(1, round(min(spread, task_seconds / SCHEDULER_SECONDS)))
