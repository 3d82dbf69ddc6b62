"""What `hresflow status` prints."""

from typing import Any

from hresflow.execution.progress import busy_text, duration
from hresflow.store.status import Status

NEXT_STEPS = {
    "complete": "Next: hresflow report {store}",
    "stopped": "Finished work is kept: `hresflow run` or `hresflow submit` goes on.",
}


def status_facts(status: Status) -> dict[str, Any]:
    """Return a status as JSON holds it. `cores` and `busy` are known once a run is complete."""
    names = ("state", "cases", "cases_done", "cases_failed", "seconds_left", "error")
    return {name: getattr(status, name) for name in names} | {
        name: status.details.get(name) for name in ("cores", "busy")
    }


def status_text(status: Status, store: str) -> str:
    """Return a status in a line or two."""
    parts = [f"{status.cases_done:,} of {status.cases:,} case{'s' * (status.cases != 1)} done"]
    if status.cases_failed:
        parts.append(f"{status.cases_failed:,} of them with an error")
    if status.seconds_left:
        parts.append(f"about {duration(status.seconds_left)} left")
    if not status.cases:
        parts = [
            "it is waiting for its cluster, or preparing"
            if status.state == "running"
            else "no case was begun"
        ]
    lines = [f"{status.state}: {', '.join(parts)}."]
    if status.state == "complete" and "busy" in status.details:
        lines[0] += f" {busy_text(status.details['cores'], status.details['busy'])}"
    error = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in status.error)
    return "\n".join(filter(None, [*lines, error, NEXT_STEPS.get(status.state, "").format(store=store)]))
