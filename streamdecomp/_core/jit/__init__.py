"""How kernels are compiled and cached.

On the versions of numba in `_TRIED`, `frontend` and `backend` compile the same code in less than
half of numba's own time. They lean on its internals, so any other version compiles in the usual
way, as does any function that they fail on. For a new version, widen the range and run the tests.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])

_TRIED = (0, 62), (0, 68)
_LEAN = _TRIED[0] <= numba.version_info.short <= _TRIED[1] and not numba.config.DISABLE_JIT
# Kernels never allocate, so they do without reference counts (`_nrt`), which would cost more than
# the arithmetic of a step and double the time to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}

if _LEAN:
    from streamdecomp._core.jit import backend, frontend


def inner(function: _F) -> _F:
    """Compile a function that only other kernels call."""
    route = {"pipeline_class": frontend.Compiler} if _LEAN else {}
    return cast("_F", numba.njit(no_cpython_wrapper=True, **route, **_OPTIONS)(function))


def unaliased(function: _F) -> _F:
    """`inner` for arguments that never share memory, which lets its short loops be vectorized."""
    route = {"pipeline_class": frontend.Unaliased} if _LEAN else {}
    return cast("_F", numba.njit(no_cpython_wrapper=True, **route, **_OPTIONS)(function))


def kernel(function: _F) -> _F:
    """Compile a function that Python calls, and cache it on disk where there is somewhere to.

    It runs without the GIL.
    """
    if numba.config.DISABLE_JIT:
        return function
    if _LEAN:
        made = backend.Kernel(inner(function), {"nopython": True, "nogil": True, **_OPTIONS})
    else:
        made = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(Exception):  # a numba that caches in some other way
        from streamdecomp._core.jit import cache

        made._cache = cache.Cache(function, quick=_LEAN)
    return cast("_F", made)


def unchecked(function: _F) -> _F:
    """A kernel without numba's search for its arguments' types, which costs as much as a step.

    The first call chooses the code. That code makes its own cheap check of each argument (an
    array's layout, dimensions and kind of element), and a call that fails it takes the usual way.
    Records of one size are not told apart. A lone record takes microseconds to pass, so these
    kernels take an array of one.
    """
    entry: Callable[..., Any]

    def first(*arguments: Any) -> Any:
        nonlocal entry
        entry = _guarded_entry(function, arguments)
        return entry(*arguments)

    def call(*arguments: Any) -> Any:
        try:
            return entry(*arguments)
        except TypeError:  # raised before any of the kernel has run
            return function(*arguments)

    entry = first
    return cast("_F", call) if _LEAN else function


def _guarded_entry(function: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """The compiled code for these arguments if it checks them, or else the kernel itself."""
    declared = inspect.signature(function.py_func).parameters.values()
    signature = tuple(
        numba.float64 if parameter.annotation == "float" else numba.typeof(argument)
        for parameter, argument in zip(declared, arguments, strict=True)
    )
    entry: Callable[..., Any] = function.compile(signature)
    return entry if backend.is_guarded(function.overloads[signature]) else function
