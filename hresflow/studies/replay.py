"""Run a stored design through a stored year again, hour by hour."""

import os
from typing import Any

import numpy as np
import xarray as xr

from hresflow.config.cases import Cases, Index, find_cases
from hresflow.config.loading import load_study
from hresflow.config.paths import column_name
from hresflow.errors import InputError, suggest
from hresflow.inputs.gather import Inputs
from hresflow.simulation.block import make_block
from hresflow.simulation.trace import trace
from hresflow.store.groups import to_dataset
from hresflow.store.reading import open_results
from hresflow.studies.preparation import Preparer
from hresflow.studies.tables import hourly_table


def replay(
    results: xr.DataTree | str | os.PathLike[str],
    scenario: int,
    design: int | None = None,
    *,
    project_year: int | None = None,
    **case: Any,
) -> xr.Dataset:
    """Return the hourly flows of one design in one validation year. It needs the store alone.

    `design` is a number along `design`; by default, the recommended one. `project_year` is by default the
    last that was simulated. With sweeps or cases, name the case as in `sel`: `battery_cost_capital=300`.
    """
    tree = results if isinstance(results, xr.DataTree) else open_results(results)
    cases = find_cases(load_study(tree.attrs["study_as_written"]))
    index = _case_index(cases, case)
    place = {axis.name: at for axis, at in zip(cases.axes, index, strict=True)}
    designs, summary, used = (
        tree[name].to_dataset().isel(place, missing_dims="ignore")
        for name in ("designs", "summary", "inputs")
    )
    count = int(designs["valid"].sum()) if "valid" in designs.coords else 0
    if count == 0:
        raise InputError(f"This case has no designs: its status is {summary['status'].item()}.")
    row = int(summary["chosen_design"]) if design is None else design
    for name, value, end in (
        ("design", row, count),
        ("scenario", scenario, int(summary["validation_years"])),
    ):
        if value not in range(end):
            raise InputError(f"There is no {name} {value}. Choose one from 0 to {end - 1}.")
    prepared = Preparer().case(cases.study(index), _stored_inputs(tree, used))
    if project_year not in (None, *prepared.system.project_years):
        raise InputError(
            f"Project year {project_year} wasn't simulated. Choose one of {prepared.system.project_years}."
        )
    values = {path: _decided(designs, path)[row].item() for path in prepared.decisions}
    flows = trace(prepared.system, make_block(prepared.system, np.array([scenario])), values, project_year)
    return to_dataset(hourly_table(flows, "scenario", [scenario])).isel(scenario=0)


def _decided(designs: xr.Dataset, path: str) -> xr.DataArray:
    name = column_name(path)
    return designs[f"{name}_chosen" if f"{name}_chosen" in designs.coords else name]


def _case_index(cases: Cases, labels: dict[str, Any]) -> Index:
    names = [axis.name for axis in cases.axes]
    for name in labels.keys() - set(names):
        raise InputError(
            f"The results have no dimension '{name}'. {suggest(name, names) if names else ''}".strip()
        )
    for axis in cases.axes:
        if labels.get(axis.name) not in axis.labels:
            raise InputError(f"Name the case: give {axis.name}= one of {axis.labels[:10]}.")
    return tuple(axis.labels.index(labels[axis.name]) for axis in cases.axes)


def _stored_inputs(tree: xr.DataTree, used: xr.Dataset) -> Inputs:
    groups = {data.attrs["path"]: data.item() for data in (data.load() for data in used.data_vars.values())}
    return Inputs.from_paths(
        {
            path: tree.children["inputs"].children[name].to_dataset(inherit=False).load()
            for path, name in groups.items()
            if name
        }
    )
