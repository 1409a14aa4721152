"""How kernels are compiled and cached."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])

# Kernels never allocate, so they do without reference counts (`_nrt`), which would cost more than
# the arithmetic of a step and double the time to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


def _fingerprint() -> str:
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:10]


_FINGERPRINT = _fingerprint()


def kernel(function: _F) -> _F:
    """Compile a function that Python calls, and cache it on disk where there is somewhere to."""
    # numba checks only a function's own file for changes, and not those of its callees. The name
    # of the cache entry therefore covers every file in this folder.
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return cast("_F", numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast("_F", numba.njit(**_OPTIONS)(function))


def inner(function: _F) -> _F:
    """Compile a function that only other kernels call."""
    return cast("_F", numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def unchecked(function: _F) -> _F:
    """A kernel without the check of its arguments' types, which costs as much as a step.

    The first call fixes the types. Every later call must pass the very same ones.
    A lone record takes microseconds to pass, so these kernels take an array of one.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            build = getattr(function, "compile", None)  # absent with NUMBA_DISABLE_JIT
            entry = build(tuple(map(numba.typeof, arguments))) if build else function
        return entry(*arguments)

    return cast("_F", call)
