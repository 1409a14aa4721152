"""The compiler's shortcuts against Python itself, and the guard of `unchecked`."""

import math

import numba
import numpy as np
import pytest

from streamdecomp._core.jit import inner, kernel, unchecked

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
compiled = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="there is nothing to compile")


def total(values, scale: "float"):
    result = 0.0
    for i in range(len(values)):
        result += scale * values[i]
    return result


def _pair(a, b):
    return min(a, b), 3


def shortcuts(table, small, i, a, b):
    pair = _pair(a, b)
    table[0, 0], table[0, 1], table[0, -1] = pair[0], max(a, b), pair[-1]
    table[i, i] = max(i, a) + table[1][i] + 7 // i + a**2 + min(a, b, 0.5)
    small[i] = table[i, i] / 3


_pair = inner(_pair)
_shortcuts, _total = kernel(shortcuts), kernel(total)


@pytest.mark.parametrize("i", [1, -1, -2])
@pytest.mark.parametrize(("a", "b"), [(1.0, 2.0), (2.0, -1.0), (math.nan, 1.0), (1.0, math.nan)])
def test_the_shortcuts_do_what_python_does(i, a, b):
    def run(function):
        table, small = np.arange(12.0).reshape(3, 4), np.zeros(3, np.float32)
        function(table, small, i, a, b)
        return np.append(table, small)

    scope = {"_pair": getattr(_pair, "py_func", _pair)}
    np.testing.assert_array_equal(run(_shortcuts), run(type(shortcuts)(shortcuts.__code__, scope)))


def test_what_the_short_way_cannot_compile_is_compiled_in_the_usual_way():
    def with_a_closure(x):
        def twice():
            return 2 * x

        return twice() + _pair(x, 1.0)[0]

    assert kernel(with_a_closure)(4.0) == 9.0


def test_unchecked_gives_the_right_answer_for_any_array():
    fast, values = unchecked(_total), np.arange(8.0)
    assert fast(values, 1) == 28
    assert fast(values, 0.5) == 14
    assert fast(values[::2], 1.0) == 12
    assert fast(values[::-1][:3], 1.0) == 18
    assert fast(np.arange(8), 1.0) == 28


@compiled
@pytest.mark.parametrize("wrong", [np.ones((2, 2, 2)), np.ones(3, ">f8"), None])
def test_unchecked_refuses_what_the_kernel_cannot_take(wrong):
    fast = unchecked(_total)
    fast(np.ones(3), 1.0)
    with pytest.raises((numba.NumbaError, TypeError, ValueError)):
        fast(wrong, 1.0)
