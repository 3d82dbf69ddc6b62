"""How every kernel is compiled: without the GIL or fastmath, and cached on disk where that can be done."""

from collections.abc import Callable
from typing import Any

from numba import extending, njit

# No fastmath: it would make the last digits depend on the lane.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
NO_ARRAYS: dict[str, Any] = {"_nrt": False}


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a function at its first call, and keep the result for later runs."""
    try:
        return njit(cache=True, **OPTIONS, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return njit(**OPTIONS, **options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function into its callers, so that their loops can still be vectorised."""
    return njit(forceinline=True, **NO_WRAPPERS, **OPTIONS)(function)


def internal(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only compiled code calls, and that makes no arrays."""
    return njit(**NO_WRAPPERS, **NO_ARRAYS, **OPTIONS)(function)


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make an operation of compiled code from a function that returns its signature and writes its LLVM."""
    return extending.intrinsic(function)
