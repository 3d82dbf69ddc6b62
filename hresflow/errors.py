"""The errors that users see as a message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class RunError(RuntimeError):
    """The input was fine, but a disk, a store or a cluster failed. The message says how to go on."""


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or all of them if none is near."""
    options = sorted(known)
    near = get_close_matches(str(word).lower(), options, n=1, cutoff=0.6)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(options)}."
