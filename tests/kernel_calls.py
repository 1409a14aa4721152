"""Calling the kernels that have no entry point for Python."""

import functools

import numba
import numpy as np

from streamdecomp._core.stream import STREAM
from streamdecomp._state.records import new


@functools.cache
def outer(function):
    return numba.njit(function.py_func) if hasattr(function, "py_func") else function


def record(layout=STREAM, **fields):
    """One record. A dict sets the fields of a nested one."""
    made = new(layout)[0]
    for name, value in fields.items():
        if isinstance(value, dict):
            for inner, each in value.items():
                made[name][inner] = each
        else:
            made[name] = value
    return made


def uneven(seed, n=60):
    """Times with ties and gaps, values, and weights of which some are 0."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([0, 0.3, 1, 1, 2, 9], n)).astype(float)
    return times, rng.normal(size=n), rng.random(n) * (rng.random(n) > 0.1)
