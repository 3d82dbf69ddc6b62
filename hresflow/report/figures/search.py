"""How the search went, and how algorithms compare."""

import numpy as np

from hresflow.report.cases import CaseView
from hresflow.report.figures import style
from hresflow.report.figures.designs import measure, trade_offs
from hresflow.report.figures.style import Figure, axis, figure, line
from hresflow.report.labels import Label, small
from hresflow.report.reading import Absent, held, texts, values


def search_progress(case: CaseView) -> Figure:
    """Plot the best feasible value of the first objective, generation by generation."""
    search, label = held(case, "search"), _first_objective(case)
    found, generation, years = (
        values(search, "objective_value")[:, 0],
        values(search, "generation"),
        values(search, "years"),
    )
    # A design that racing dropped early has only a forecast.
    counted = values(search, "feasible") & (years == years.max()) & ~np.isnan(found)
    if not counted.any():
        raise Absent("The search of this case found no design that met the requirements.")
    better = np.fmax if values(search, "objective_maximized")[0] else np.fmin
    best = np.full(generation.max() + 1, np.nan)
    better.at(best, generation[counted], found[counted])
    steps = line(1 + np.arange(len(best)), label.scaled(better.accumulate(best)), "Best so far")
    steps["mode"] = "lines+markers" if len(best) < 30 else "lines"
    return figure([steps], axis("Generation", **({"dtick": 1} if len(best) < 8 else {})), axis(label))


def algorithm_progress(case: CaseView) -> Figure:
    """Plot each algorithm's best value so far: the median of its runs, and their range."""
    data, label = held(case, "comparison"), _first_objective(case)
    counts, traces = values(data, "evaluations"), []
    for at, name in algorithms_of(case):
        runs = label.scaled(values(data, "convergence")[at])
        runs = runs[~np.isnan(runs).all(axis=1)]
        used = ~np.isnan(runs).any(axis=0)  # from where each of these runs has a feasible design
        if len(runs) and used.any():
            runs, tint = runs[:, used], style.colour(at)
            traces += style.band(counts[used], runs.min(axis=0), runs.max(axis=0), name, tint)
            traces.append(line(counts[used], np.median(runs, axis=0), name, tint, style.DASHES[at % 4]))
    if not traces:
        raise Absent("No run of any algorithm found a design that met the requirements.")
    return figure(traces, axis("Designs evaluated"), axis(label), showlegend=True)


def algorithm_scores(case: CaseView) -> Figure:
    """Plot the score of every run of every algorithm."""
    data, (name, label) = held(case, "comparison"), score_of(case)
    algorithms = algorithms_of(case)
    look = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.4, "hoverinfo": "y"}
    traces = [
        look
        | {
            "x0": place,
            "y": label.scaled(values(data, name)[at]),
            "name": style.plain(title),
            "marker": {"color": style.colour(at)},
        }
        for place, (at, title) in enumerate(algorithms)
    ]
    across = style.named_axis("", [title for _, title in algorithms])
    return figure(traces, across, axis(label), showlegend=False)


def score_of(case: CaseView) -> tuple[str, Label]:
    """Return the variable by which runs are ranked, and its label."""
    if sum(map(bool, texts(case.designs, "objective_label"))) > 1:
        return "hypervolume", Label("Hypervolume (more is better)")
    label = _first_objective(case)
    return "best", Label(f"Best {small(label.title)}", label.unit)


def _first_objective(case: CaseView) -> Label:
    return measure(case.designs, trade_offs(case.designs)[0]).label


def algorithms_of(case: CaseView) -> list[tuple[int, str]]:
    """Return the place and name of each algorithm that this case ran."""
    data = held(case, "comparison")
    ran = values(data, "designs_evaluated").max(axis=1) > 0
    if not ran.any():
        raise Absent("This case compares no algorithms. List them under optimize.compare.")
    return [(at, name) for at, name in enumerate(texts(data, "algorithm")) if ran[at]]
