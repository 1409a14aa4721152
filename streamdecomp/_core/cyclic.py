"""The penalised, periodic, piecewise-linear curve, as one cyclic banded solve."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import inner, unaliased

MIN_KNOTS = 6
# The first three rows of the solver's array hold the rows' normal equations.
DIAGONAL, BESIDE, RIGHT = range(3)
SOLUTION = 8
SOLVER_ROWS = 9
_D, _E, _F, _U, _V = range(3, 8)


@inner
def solve_shape(solver: Floats, knots: int, smoothing: float) -> None:
    """Minimise the squared error plus a penalty on second differences, into `SOLUTION`.

    The penalty is scaled so that `smoothing` is the width of the smoother, in cycles. Between
    knots without rows, first differences are penalised too, so that the curve cannot overshoot.
    """
    mass = between = 0.0
    for k in range(knots):
        mass += solver[DIAGONAL, k] + 2.0 * solver[BESIDE, k]
        between += solver[BESIDE, k]
    mass = mass / knots if mass > 0.0 else 1.0
    squared = (smoothing * knots) * (smoothing * knots)
    # Two rows close together between knots would otherwise set a wild slope.
    bend = max(mass * squared * squared, 0.05 * between / knots)
    tension = bend * (tune.TAUT / knots) * (tune.TAUT / knots)
    empty = 1e-6 * mass
    before = tension if solver[DIAGONAL, knots - 1] + solver[DIAGONAL, 0] < empty else 0.0
    for k in range(knots):
        following = solver[DIAGONAL, k + 1 if k + 1 < knots else 0]
        after = tension if solver[DIAGONAL, k] + following < empty else 0.0
        solver[_D, k] = solver[DIAGONAL, k] + 6.0 * bend + before + after + 1e-12 * mass
        solver[_E, k] = solver[BESIDE, k] - 4.0 * bend - after
        solver[_F, k] = bend
        solver[_U, k] = solver[_V, k] = 0.0
        solver[SOLUTION, k] = solver[RIGHT, k]
        before = after
    _solve_cyclic(solver, knots)


@unaliased
def _solve_cyclic(m: Floats, knots: int) -> None:
    """Eliminate the five bands, with the last two unknowns as a border (columns _U and _V).

    Each row waits for the one before, so what passes between them stays in local variables.
    """
    n, x = knots - 2, SOLUTION
    m[_U, 0], m[_V, 0], m[_V, 1] = m[_F, n], m[_E, n + 1], m[_F, n + 1]
    m[_U, n - 2], m[_U, n - 1], m[_V, n - 1] = m[_F, n - 2], m[_E, n - 1], m[_F, n - 1]
    m[_F, n - 2] = m[_E, n - 1] = m[_F, n - 1] = 0.0
    uu, uv, vv, bu, bv = m[_D, n], m[_E, n], m[_D, n + 1], m[x, n], m[x, n + 1]
    d, e, u, v, b = m[_D, 0], m[_E, 0], m[_U, 0], m[_V, 0], m[x, 0]
    for k in range(n):
        inverse, f = 1.0 / d, m[_F, k]
        if abs(u) + abs(v) < 1e-30 * d:  # spare the processor subnormal numbers
            u = v = 0.0
        near, far = e * inverse, f * inverse
        m[_E, k], m[_F, k], m[x, k] = near, far, b * inverse
        m[_U, k], m[_V, k] = u * inverse, v * inverse
        uu -= u * u * inverse
        uv -= u * v * inverse
        vv -= v * v * inverse
        bu -= u * b * inverse
        bv -= v * b * inverse
        m[_D, k + 2] -= far * f
        m[_U, k + 2] -= far * u
        m[_V, k + 2] -= far * v
        m[x, k + 2] -= far * b
        d, e = m[_D, k + 1] - e * e * inverse, m[_E, k + 1] - near * f
        u, v, b = m[_U, k + 1] - near * u, m[_V, k + 1] - near * v, m[x, k + 1] - near * b
    last = (bv - uv / uu * bu) / (vv - uv / uu * uv)
    second = (bu - uv * last) / uu
    m[x, n], m[x, n + 1] = following, after = second, last
    for k in range(n - 1, -1, -1):
        rest = m[x, k] - (m[_F, k] * after + m[_U, k] * second + m[_V, k] * last)
        following, after = rest - m[_E, k] * following, following
        m[x, k] = following
