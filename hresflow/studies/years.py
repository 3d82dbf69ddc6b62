"""Which scenario numbers each stage meets, and how they are cut into tasks."""

import math
from dataclasses import dataclass

from hresflow.config.scenarios import StoppingRule
from hresflow.config.study import Study

FIRST_SEARCH_YEAR = 10**9
FIRST_REFINEMENT_YEAR = 2 * 10**9
REFINEMENT_TIMES = 5  # the search years
REFINEMENT_YEARS = (200, 5000)  # at least, at most

GROUP_YEARS = 100  # validation sums and stops by these groups, whatever the cluster
MOST_BLOCK_YEARS = 100  # in a search; no result depends on it
KEPT_YEARS_PER_CORE = 500  # about 100 MB; a year costs as much to remake as some 30 designs to dispatch
TASK_DESIGN_YEARS = (4_000, 100_000)  # about 50 ms, and about 30 MB of totals


@dataclass(frozen=True)
class Years:
    """Three ranges that share no year, unless nothing is random and each year of the record is used once."""

    search: range
    refinement: range
    validation: range  # with a stopping rule, the most
    in_sample: bool

    @classmethod
    def of(cls, study: Study, is_random: bool, cycle_years: int) -> "Years":
        """Return a study's years."""
        if not is_random:
            return cls(range(cycle_years), range(0), range(cycle_years), in_sample=True)
        search, wanted = study.scenarios.search_years, study.scenarios.validation_years
        refinement = min(max(REFINEMENT_TIMES * search, REFINEMENT_YEARS[0]), REFINEMENT_YEARS[1])
        return cls(
            range(FIRST_SEARCH_YEAR, FIRST_SEARCH_YEAR + search),
            range(FIRST_REFINEMENT_YEAR, FIRST_REFINEMENT_YEAR + refinement),
            range(wanted.at_most if isinstance(wanted, StoppingRule) else wanted),
            in_sample=False,
        )


def cut(whole: range, size: int) -> list[range]:
    """Cut a range into pieces of this size; the last may be shorter."""
    return [whole[start : start + size] for start in range(0, len(whole), size)]


def span_name(years: range) -> str:
    """Name some years in the checkpoint."""
    return f"{years.start}-{years.stop}"


def groups_per_task(designs: int) -> int:
    """Return how many groups of validation years make a task that is worth its overhead."""
    return 4 if designs * GROUP_YEARS < TASK_DESIGN_YEARS[0] else 1


def blocks(years: range, designs: int, cores: int) -> list[range]:
    """Cut years into even blocks: one for each core, as long as each is worth a task."""
    worthwhile = max(1, designs * len(years) // TASK_DESIGN_YEARS[0])
    pieces = math.ceil(len(years) / MOST_BLOCK_YEARS)
    pieces = max(pieces, min(worthwhile, math.ceil(pieces / cores) * cores))
    return cut(years, math.ceil(len(years) / pieces))


def batches(designs: int, years: range, block_count: int, cores: int) -> list[range]:
    """Cut designs so that no task is too large, and no core idles while the tasks are worth splitting."""
    work = designs * math.ceil(len(years) / block_count)
    smallest, largest = TASK_DESIGN_YEARS
    pieces = max(math.ceil(work / largest), min(math.ceil(cores / block_count), work // smallest), 1)
    return cut(range(designs), math.ceil(designs / pieces))
