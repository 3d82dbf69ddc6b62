"""Hand marked functions to numba: without the GIL or fastmath, and cached on disk where that can be done.

Loops over lanes use `vector_loops`. They are plain loops if the variable HRESFLOW_PLAIN_LOOPS is set, or if
that module fails a trial under a numba that it wasn't tested with.
"""

import hashlib
import os
import pickle
import threading
import types
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba import extending

from hresflow import jit
from hresflow.jit import operations

# No fastmath: it would make the last digits depend on the lane.
OPTIONS: Any = {"nogil": True, "error_model": "numpy"}
TESTED_NUMBA = ("0.68.",)
# No folder to write to; a full disk; a file that was cut short.
CACHE_ERRORS = (RuntimeError, OSError, EOFError, pickle.UnpicklingError)

_lock = threading.RLock()
_registered: set[Callable[..., Any]] = set()
_state_classes: dict[Any, type] = {}  # by numba's type


@cache
def has_vector_loops() -> bool:
    """Return whether numba's private parts are in use."""
    if os.environ.get("HRESFLOW_PLAIN_LOOPS", "0") not in ("", "0"):
        return False
    if numba.__version__.startswith(TESTED_NUMBA):
        return True
    try:
        _try_vector_loops()
    except Exception as error:  # a private part can fail in any way
        warnings.warn(
            f"hresflow's vector loops don't work with numba {numba.__version__} ({type(error).__name__}). "
            f"Results are the same, but slower. For full speed, install numba {TESTED_NUMBA[-1]}*.",
            stacklevel=1,
        )
        return False
    return True


def _try_vector_loops() -> None:
    from hresflow.jit import vector_loops as private

    def double(value: jit.Pointer) -> None:
        value[0] *= 2

    loop, values = jit.over_lanes(double), np.arange(2.0 * jit.VECTOR)
    private.define_loop(loop, double, OPTIONS | private.NO_WRAPPERS | private.INLINE)
    run = numba.njit(**OPTIONS, **private.NO_ARRAYS)(
        lambda address: loop(jit.VECTOR, jit.pointer_at(address))
    )
    run(values.ctypes.data)
    np.testing.assert_array_equal(values, np.arange(2 * jit.VECTOR) * np.repeat([2, 1], jit.VECTOR))


def _options(makes_arrays: bool, mark: str = "") -> Any:
    if not has_vector_loops():
        return dict(OPTIONS)
    from hresflow.jit import vector_loops as private

    options = OPTIONS | ({} if makes_arrays else private.NO_ARRAYS)
    options |= private.NO_WRAPPERS if mark in ("inlined", "internal") else {}
    # A stage goes into the wrapper that the kernel calls, which saves a call in every step.
    return options | (private.INLINE if mark in ("inlined", "stage") else {})


def entry_point(function: Callable[..., Any], makes_arrays: bool) -> Callable[..., Any]:
    """Return the compiled form of a function that Python calls."""
    with _lock:
        return _entry_point(function, makes_arrays)


@cache  # threads get the same one, so it is compiled only once
def _entry_point(function: Callable[..., Any], makes_arrays: bool) -> Callable[..., Any]:
    named, options = _prepared(function), _options(makes_arrays)
    uncached = numba.njit(**options)(named)
    try:
        current = numba.njit(cache=True, **options)(named)
    except CACHE_ERRORS:
        return uncached

    def call(*arguments: Any) -> Any:
        nonlocal current
        try:
            return current(*arguments)
        except CACHE_ERRORS:  # raised before the function runs
            current = uncached
            return current(*arguments)

    return call


def stage(function: Callable[..., None], state_classes: dict[np.dtype, type], cached: bool = True) -> Any:
    """Return a function compiled as a stage, whose `address` holds while the result is kept."""
    with _lock:
        _state_classes.update({numba.from_dtype(layout): each for layout, each in state_classes.items()})
        methods = [
            method
            for each in state_classes.values()
            for owner in each.__mro__
            for method in vars(owner).values()
            if isinstance(method, types.FunctionType) and not method.__name__.startswith("__")
        ]
        named, options = _prepared(function, *methods), _options(makes_arrays=False, mark="stage")
        del options["nogil"]  # the caller has released the GIL
        try:
            return numba.cfunc(operations.STAGE, cache=cached, **options)(named)
        except CACHE_ERRORS:
            return numba.cfunc(operations.STAGE, **options)(named)
        except KeyError as error:  # how numba refuses a record's field
            raise TypeError(
                f"numba can't compile {function.__name__}: its state has no value {error}."
            ) from None
        except numba.TypingError as error:
            raise TypeError(f"numba can't compile {function.__name__}. {_with_state_names(error)}") from None


def _with_state_names(error: Exception) -> str:
    """Return a message with each state's class in place of numba's list of all its fields."""
    message = str(error)
    for record in sorted(_state_classes, key=lambda record: -len(str(record))):
        message = message.replace(str(record), _state_classes[record].__name__)
    return message


def _prepared(function: Any, *others: Any) -> Callable[..., Any]:
    """Register all that a function calls, and return a copy whose name sets its cache files apart.

    numba watches only the function's own file. It also lets unlike processors share the files' names, and
    one of them may then load the other's code.
    """
    seen: set[Any] = set()
    parts = [part for each in (function, *others) for part in _contents(each, seen)]
    for each in seen - _registered:
        _register(each)
        _registered.add(each)
    digest = hashlib.sha256(repr([parts, _machine(), has_vector_loops()]).encode()).hexdigest()[:16]
    copy = types.FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )
    copy.__qualname__ = f"{function.__name__}_{digest}"
    return copy


@cache
def _machine() -> list[Any]:
    """Return the processor that code is made for, and the sources that say how."""
    host = llvmlite.binding
    try:
        features = host.get_host_cpu_features().flatten()
    except RuntimeError:  # not every platform tells
        features = ""
    asked = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    return [host.get_host_cpu_name(), features, asked, hashlib.sha256(b"".join(sources)).hexdigest()]


def _contents(value: Any, seen: set[Any]) -> Iterator[Any]:
    """Yield all that the compiled form of a value depends on, and note the functions on the way."""
    if isinstance(value, types.FunctionType):
        yield value.__name__, getattr(value, "jit_mark", "")
        if value not in seen:
            seen.add(value)
            for part in [value.__code__, value.__defaults__, *_referred_to(value)]:
                yield from _contents(part, seen)
    elif isinstance(value, types.CodeType):
        yield value.co_code, value.co_names
        for constant in value.co_consts:
            yield from _contents(constant, seen)
    elif isinstance(value, np.ndarray):
        yield value.tolist()
    elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        yield repr(value)
    elif isinstance(value, type):
        yield getattr(value, "_fields", value.__name__)


def _referred_to(function: types.FunctionType) -> list[Any]:
    names = _names_in(function.__code__)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [vars(value) for value in values if isinstance(value, types.ModuleType)]
    values += [module[name] for module in modules for name in names if name in module]
    ours = [each for each in values if hasattr(each, "jit_mark") or not isinstance(each, types.FunctionType)]
    return [*ours, vars(function).get("one_lane")]


def _names_in(code: types.CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _register(function: Any) -> None:
    """Tell numba how to compile calls of a marked function."""
    mark, inline = getattr(function, "jit_mark", ""), _options(False, "inlined")
    if mark in ("inlined", "internal"):
        extending.register_jitable(**_options(False, mark))(function)
    elif mark == "by_state":

        @extending.overload(function, jit_options=inline, strict=False)
        def method(state: Any, *arguments: Any) -> Any:
            return getattr(_state_classes[state], function.__name__)

    elif mark == "over_lanes" and has_vector_loops():
        from hresflow.jit.vector_loops import define_loop

        define_loop(function, function.one_lane, inline)
    elif mark == "over_lanes":
        one_lane = numba.njit(**OPTIONS)(function.one_lane)

        def plain_loop(lanes: int, *arguments: Any) -> None:
            for lane in range(-(-lanes // jit.VECTOR) * jit.VECTOR):
                one_lane(*operations.all_at_lane(arguments, lane))

        extending.overload(function, jit_options=OPTIONS, strict=False)(lambda *_: plain_loop)
