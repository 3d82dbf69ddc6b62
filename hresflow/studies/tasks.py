"""What runs on the workers. Each task is a pure function, so it is safe to run twice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hresflow.simulation.block import Block, make_block
from hresflow.simulation.measure import cost_details, measure
from hresflow.simulation.operate import Operation, operate
from hresflow.simulation.system import System
from hresflow.simulation.trace import trace
from hresflow.studies.designs import Designs, Samples

Groups = tuple[range, ...]


@dataclass(frozen=True)
class Outcome:
    """What a group of validation years gave."""

    samples: Samples
    sums: dict[str, np.ndarray]  # over the group's years: `pattern/...`, `cost/...` and `cash/...`


def hold(*, value: Any) -> Any:
    """Keep a value on the cluster, so that it is sent once."""
    return value


def assemble(common: dict[str, Any], *, rest: System) -> System:
    """Give a system the parts that came on their own."""
    return replace(rest, **common)


def sample_years(system: System, *, years: range) -> Block:
    """Make a block of years."""
    return make_block(system, np.array(years))


def evaluate(system: System, block: Block, *, designs: Designs, wanted: frozenset[str]) -> Samples:
    """Return a few metrics of these designs in a block's years."""
    return measure(system, operate(system, block, designs, wanted), designs, block.numbers, wanted)


def evaluate_anew(system: System, *, years: range, designs: Designs, wanted: frozenset[str]) -> Samples:
    """Evaluate in years that are made here and dropped."""
    return evaluate(system, sample_years(system, years=years), designs=designs, wanted=wanted)


def sample_groups(system: System, *, groups: Groups) -> list[Block]:
    """Make a block of each group of years."""
    return [sample_years(system, years=years) for years in groups]


def dispatch(system: System, blocks: list[Block], *, designs: Designs, details: bool) -> list[Operation]:
    """Return the totals of these designs in each block."""
    return [operate(system, block, designs, patterns=details) for block in blocks]


def price(
    system: System, operations: list[Operation], *, designs: Designs, groups: Groups, details: bool
) -> list[Outcome]:
    """Return every metric from each group's totals."""
    return [
        _outcome(system, totals, designs, years, details)
        for totals, years in zip(operations, groups, strict=True)
    ]


def validate(system: System, *, designs: Designs, groups: Groups, details: bool) -> list[Outcome]:
    """Sample, dispatch and price in one task, where no other case wants the steps between."""
    operations = [
        operate(system, sample_years(system, years=years), designs, patterns=details) for years in groups
    ]
    return price(system, operations, designs=designs, groups=groups, details=details)


def _outcome(system: System, operation: Operation, designs: Designs, years: range, details: bool) -> Outcome:
    numbers = np.array(years)
    samples, sums = measure(system, operation, designs, numbers), {}
    if details:
        shape = samples["npc"].shape
        parts, flows = cost_details(system, operation, designs, numbers)
        sums = {f"pattern/{name}": values for name, values in operation.patterns.items()}
        sums |= {f"cost/{part}/{kind}": _over_years(values, shape) for (part, kind), values in parts.items()}
        sums |= {
            f"cash/{kind}": _over_years(values, shape + values.shape[-1:]) for kind, values in flows.items()
        }
    return Outcome(samples, sums)


def _over_years(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(values, shape).sum(axis=1)


def trace_years(system: System, *, design: dict[str, Any], scenarios: list[int]) -> dict[str, np.ndarray]:
    """Return one design's hourly flows in a few years."""
    return trace(system, make_block(system, np.array(scenarios)), design)
