"""Eckner's iteration with any estimators, one call to `fit` for each component in each pass."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Curve, Rows
from streamdecomp._core import layout as w
from streamdecomp._core.backfit import settled
from streamdecomp._core.shapes import evaluate_shape, fit_shape
from streamdecomp._core.smoothing import local_linear
from streamdecomp._core.trust import trusted_range
from streamdecomp._fitting.method import Method, is_compiled
from streamdecomp._fitting.problem import Problem
from streamdecomp._state.storable import storable
from streamdecomp._time.calendar import cycles_of


@storable("curves")
@dataclass(frozen=True)
class Curves:
    """What the estimators returned. None stands for one that the kernels fit, or for no fit yet."""

    trend: Any = None
    seasonals: tuple[Any, ...] = ()
    shifted: float = 0.0
    """The sum of the level shifts, which the trend's curve leaves out."""


def evaluate(curve: Curve, at: Floats) -> Floats:
    """A curve's values, checked."""
    return checked(curve(at), len(at), curve)


def checked(given: object, count: int, curve: object) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((), (count,)) or not np.isfinite(values).all():
        raise ValueError(
            f"the fitted curve {curve!r} must give one finite number for each of {count} points, "
            f"but gave {values!r}"
        )
    return values if values.ndim else np.full(count, values)


class Iteration:
    """One fit. `wall` has the rows' wall-clock times, and `start` the last refit's curves."""

    def __init__(
        self, problem: Problem, method: Method, wall: Floats, start: Curves | None
    ) -> None:
        self._problem, self._method, self._live = problem, method, start is not None
        self._cycles = [cycles_of(wall, period) for period in method.periods]
        self._trend: Any = None
        self._seasonals: list[Any] = [None] * len(method.periods)
        self._shifted = 0.0
        self._passes = 0
        for p, curve in enumerate(start.seasonals if start else ()):
            if curve is not None:
                self._set_part(p, evaluate(curve, self._cycles[p]))

    @property
    def curves(self) -> Curves:
        return Curves(self._trend, tuple(self._seasonals), self._shifted)

    def __call__(self, tolerance: float, most: int) -> None:
        problem = self._problem
        seasons = problem.seasons
        for _ in range(most):
            self._fit_trend()
            change = sum(self._fit_season(int(p)) for p in seasons["turn"] if seasons[p]["knots"])
            self._passes += 1
            if settled(
                problem.states, seasons, problem.work, problem.solver, change + 0.0, tolerance
            ):
                break

    def _fit_trend(self) -> None:
        work, periods = self._problem.work, self._method.periods
        values = work[w.W_VALUE] - work[w.W_SEASONAL]
        if is_compiled(self._method.trend) or not self._problem.state["warm"]:
            weights, spare = work[w.W_TRUST] * work[w.W_SPACING], work[w.W_SPARE : w.W_CYCLES]
            times, jumps, decay = work[w.W_TIME], work[w.W_JUMP], work[w.W_DECAY]
            local_linear(times, values, weights, jumps, decay, spare, work[w.W_TREND])
            return
        shifts = np.cumsum(work[w.W_JUMP])
        longest = int(self._problem.seasons["turn"][-1]) if periods else None
        rows = self._rows(values - shifts, longest, self._trend, 1)
        self._trend, self._shifted = self._method.trend.fit(rows), float(shifts[-1])
        work[w.W_TREND] = evaluate(self._trend, rows.times) + shifts

    def _fit_season(self, p: int) -> float:
        problem = self._problem
        work, season = problem.work, problem.seasons[p]
        values = work[w.W_VALUE] - work[w.W_TREND] - work[w.W_SEASONAL] + problem.parts[p]
        if season["given"]:
            rows = self._rows(values, p, self._seasonals[p], int(season["repeats"]))
            if not (self._passes or self._live) and hasattr(self._trend, "_whole"):
                # As in the classical decomposition, a moving average's ends are left out at first.
                whole = self._trend._whole(rows.times)
                if whole @ rows.trust > 0:
                    rows = replace(rows, weights=whole * rows.weights, trust=whole * rows.trust)
            self._seasonals[p] = self._method.seasonals[p].fit(rows)
            return self._set_part(p, evaluate(self._seasonals[p], rows.cycles))
        weights, shape = work[w.W_TRUST] * work[w.W_MASS], problem.tables[p, w.SHAPE]
        limit = trusted_range(work[w.W_VALUE], work[w.W_TRUST])
        fit_shape(season, problem.cycles(p), values, weights, problem.solver, shape, limit)
        evaluate_shape(season, problem.cycles(p), shape, values)
        return self._set_part(p, values)

    def _set_part(self, p: int, part: Floats) -> float:
        change = part - self._problem.parts[p]
        self._problem.work[w.W_SEASONAL] += change
        self._problem.parts[p] = part
        return float(np.abs(change).mean())

    def _rows(self, values: Floats, p: int | None, previous: Any, repeats: int) -> Rows:
        work = self._problem.work
        times, trust = work[w.W_TIME].copy(), work[w.W_TRUST].copy()
        if not trust.any():
            trust[:] = 1.0
        # An absurd outlier would spoil sums even at weight 0, so it is pulled to the others' range.
        values = np.clip(values, values[trust > 0].min(), values[trust > 0].max())
        return Rows(
            times=times,
            values=values,
            weights=trust * work[w.W_SPACING],
            trust=trust,
            cycles=times if p is None else self._cycles[p],
            period=None if p is None else self._method.periods[p].length,
            live=self._live,
            previous=previous if self._passes >= 2 else None,
            repeats=repeats,
        )
