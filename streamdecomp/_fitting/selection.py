"""The smoothness and memory of each component, chosen by how well they predict later rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import shapes, trend
from streamdecomp._core import tuning as tune
from streamdecomp._core.cyclic import SOLVER_ROWS
from streamdecomp._core.jit import unchecked
from streamdecomp._core.layout import W_MASS, W_TRUST
from streamdecomp._fitting.method import Method
from streamdecomp._fitting.problem import Problem
from streamdecomp._state.records import Record

_BLOCKS = 16
_SMOOTHINGS = [0.25 * 0.5 ** (k / 2) for k in range(32)]
"""Smoothers' widths in cycles, widest first."""
_sum_blocks, _shape_error = unchecked(shapes.sum_blocks), unchecked(shapes.shape_error)
_choose_filter = unchecked(trend.choose_filter)


def tune_shapes(problem: Problem, method: Method) -> bool:
    """Choose what the user left open for the kernels' periods. Says whether anything changed."""
    before = problem.seasons.tobytes()
    residual, weights = problem.residual, problem.work[W_TRUST] * problem.work[W_MASS]
    lengths = problem.seasons["length"].tolist()
    for p, estimator in enumerate(method.seasonals):
        season = problem.seasons[p]
        if season["knots"] and not season["given"]:
            smoothing, life = (
                getattr(estimator, name, None) for name in ("smoothing", "half_life")
            )
            near = sum(1 / tune.NEAR < other / lengths[p] < tune.NEAR for other in lengths)
            if season["varies"] and near > 1:
                season["half_life"] = life = life or tune.HALF_LIVES[-1]
            tune_shape(
                season, problem.cycles(p), residual + problem.parts[p], weights, smoothing, life
            )
    return bool(problem.seasons.tobytes() != before)


def tune_shape(
    season: Record,
    cycles: Floats,
    values: Floats,
    weights: Floats,
    smoothing: float | None = None,
    half_life: float | None = None,
) -> None:
    """Set a shape's smoothing and half-life by predicting each recent cycle from earlier ones."""
    knots = int(season["knots"])
    length = max(math.ceil((cycles[-1] - cycles[0]) / _BLOCKS - 0.1), 1)
    blocks, solver = np.zeros((_BLOCKS, 4, knots)), np.empty((SOLVER_ROWS, knots))
    blocks = blocks[: _sum_blocks(season, cycles, values, weights, float(length), blocks)]
    tested = round(0.7 * len(blocks)) if len(blocks) > 3 else 1

    errors: dict[tuple[float, float], float] = {}  # the second search starts where the first ends

    def error(width: float, life: float) -> float:
        if (width, life) not in errors:
            keep = 0.5 ** (length / life)
            errors[width, life] = _shape_error(blocks, tested, width, keep, solver)
        return errors[width, life]

    life = float(season["half_life"])
    if smoothing is None and len(blocks) > 1:
        widths = _SMOOTHINGS[: round(2 * math.log2(4 * knots)) + 1]
        smoothing = _descend(widths, float(season["smoothing"]), lambda w: error(w, life))
        if not season["varies"]:
            # The fit has more rows than the predictions had, so the same penalty smooths less.
            smoothing *= (1 - (tested + 1) / (2 * len(blocks))) ** 0.25
    season["smoothing"] = chosen = smoothing or float(season["smoothing"])
    if half_life is None and season["varies"] and len(blocks) > 3:
        toll = tune.MEMORY_TOLL * (_BLOCKS / len(blocks)) ** 1.5
        season["half_life"] = _descend(
            tune.HALF_LIVES, life, lambda h: error(chosen, h) - toll * math.log2(h)
        )


def try_sharp_edges(problem: Problem, method: Method, iterate: Callable[[], None]) -> None:
    """Start again from an unsmoothed shape, if the residual often steps by as much as it swings.

    Edges that come early or late look like noise, so a smooth shape predicts them best. It then has
    no steep edge to move, which is a local optimum. The new start is kept if it fits far better.
    """
    noise, deviation = problem.stream["noise"], problem.deviation
    if not (len(problem.seasons) and noise["routine"] > tune.SUDDEN * deviation):
        return
    p = problem.seasons[0]["order"]
    season, fixed = problem.seasons[p], getattr(method.seasonals[p], "smoothing", None)
    alike = 1 / tune.ALIKE < season["swing"] / noise["routine"] < tune.ALIKE
    if fixed or season["given"] or not alike:
        return
    chosen, season["smoothing"] = season["smoothing"], 0.25 / season["knots"]
    noise["deviation"] *= tune.SHARPER**2  # by which the first pass finds the edges' rows
    iterate()
    if problem.deviation > tune.SHARPER * deviation:
        season["smoothing"] = chosen
        iterate()


def tune_width(problem: Problem) -> None:
    """Set the time constant and damping of the emitted trend, unless the user fixed its width."""
    if not problem.stream["trend"]["fixed_width"]:
        _choose_filter(problem.streams, problem.work)


def _descend(grid: Sequence[float], start: float, error: Callable[[float], float]) -> float:
    """Walk along the grid from the point nearest `start`, for as long as the log error falls."""
    ratios = [each / start + start / each for each in grid]
    best = ratios.index(min(ratios))
    first, least = best, error(grid[best])
    for step in (1, -1):
        # Rounding must not decide a tie, or the choice would depend on the unit of the values.
        while 0 <= best + step < len(grid) and (found := error(grid[best + step])) < least - 1e-5:
            best, least = best + step, found
        if best != first:
            break
    return grid[best]
