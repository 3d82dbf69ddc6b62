"""The errors that users see as a message, never as a traceback."""

from collections.abc import Iterable
from concurrent.futures import CancelledError
from difflib import get_close_matches

MOST_OFFERED = 60


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RunError(RuntimeError):
    """The input was fine, but a disk, a store or a cluster failed. The message says how to go on."""


class RunCancelledError(RunError, CancelledError):
    """`hresflow cancel` stopped the run."""


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or all of them if none is near."""
    options = sorted(known)
    near = get_close_matches(str(word).lower(), options, n=1, cutoff=0.6)
    listed = ", ".join(options[:MOST_OFFERED]) + " and more" * (len(options) > MOST_OFFERED)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {listed}."


def suggest_metric(word: str, known: Iterable[str]) -> str:
    """As `suggest`, but explain the two abbreviations that are no metric's name on purpose."""
    if word.lower() not in ("lpsp", "llp"):
        return suggest(word, known)
    return (
        "It has two meanings in the literature. Use unmet_fraction for the share of energy, "
        "or blackout_fraction for the share of hours."
    )
