"""Eckner's iteration, for `decompose` and for refits.

Each pass fits every component in turn: by a kernel, or by a call to its estimator's `fit`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._core import backfit
from streamdecomp._core import layout as w
from streamdecomp._core.jit import unchecked
from streamdecomp._core.window import offsets_of
from streamdecomp._fitting.curves import Curves, evaluate
from streamdecomp._fitting.drivers import DriverSteps, discount_holidays
from streamdecomp._fitting.link import LocalScoring
from streamdecomp._fitting.method import Method, is_compiled
from streamdecomp._fitting.problem import Problem
from streamdecomp._state.records import Records
from streamdecomp._time.calendar import cycles_of

_fit_trend, _fit_season = unchecked(backfit.fit_trend), unchecked(backfit.fit_season)
_end_pass = unchecked(backfit.end_pass)


class Iteration:
    """One fit of the problem's `rows`, whose regressors are `x` if the method is driven.

    In a stream, `start` has the last refit's curves.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        rows: Records,
        start: Curves | None,
        x: Floats | None,
    ) -> None:
        self._given = self._problem = problem
        self._method, self._live, self._passes = method, start is not None, 0
        self._trend: Any = None
        self._seasonals: list[Any] = [None] * len(method.periods)
        self._shifted = 0.0
        self._drivers: DriverSteps | None = None
        self._link: LocalScoring | None = None
        # The factors on each row's weight, from holidays and from a link.
        self._discounts: Floats | float = 1.0
        self._precision: Floats | float = 1.0
        self._compiled = method.compiled and x is None
        if self._compiled:
            return
        wall = rows["time"] + offsets_of(rows)
        if method.holidays:
            self._discounts = discount_holidays(problem, method, wall)
        if method.link == "log":
            self._link = LocalScoring(problem, method.family)
            self._problem = self._link.logs
        self._cycles = [cycles_of(wall, period) for period in method.periods]
        for p, curve in enumerate(start.seasonals if start else ()):
            if curve is not None:
                self._set_part(p, evaluate(curve, self._cycles[p]))
        if x is not None:
            self._drivers = DriverSteps(self._problem, method, wall, x, start or self.curves)
            if self._link:
                self._link.start(self._drivers.total)

    @property
    def curves(self) -> Curves:
        curves = Curves(self._trend, tuple(self._seasonals), self._shifted)
        if not (drivers := self._drivers):
            return curves
        link = self._link.fit if self._link else None
        return replace(curves, effects=drivers.effects, holidays=drivers.holidays, link=link)

    def __call__(self, tolerance: float, most: int) -> None:
        """Make passes until the parts move by less than `tolerance` deviations, or `most`."""
        if self._compiled:
            self._problem.run(0, tolerance, most)
        elif self._link and self._drivers:
            self._score(self._link, self._drivers, tolerance, most)
        else:
            for _ in range(most):
                if self._end_pass(self._sweep(), tolerance):
                    break

    def _score(self, link: LocalScoring, drivers: DriverSteps, tolerance: float, most: int) -> None:
        """The same by local scoring. The kernels see only the result, as a sum."""
        weigh = self._method.robust and bool(self._problem.stream["window"]["warm"])
        for _ in range(most):
            working, self._precision = link.linearize(drivers.total)
            drivers.fit_to(working, self._precision)
            self._sweep()
            if link.end_pass(drivers.total, tolerance, weigh):
                break
        link.write_back(drivers.total)
        self._end_pass(0.0, tolerance)  # for the size of the noise
        self._given.work[w.W_TRUST] = link.logs.work[w.W_TRUST]

    def _sweep(self) -> float:
        """Fit each component once. Returns the mean change of all but the trend."""
        seasons, drivers = self._problem.seasons, self._drivers
        change = drivers.fit_regressors(self._passes) if drivers else 0.0
        self._fit_trend()
        knots = seasons["knots"].tolist()
        change += sum(self._fit_season(p) for p in seasons["order"].tolist() if knots[p])
        change += drivers.fit_holidays(self._passes, self.curves) if drivers else 0.0
        self._passes += 1
        return change

    def _end_pass(self, change: float, tolerance: float) -> bool:
        given = self._given
        return _end_pass(
            given.streams, given.seasons, given.tables, given.work, given.solver, change, tolerance
        )

    def _fit_trend(self) -> None:
        problem, work = self._problem, self._problem.work
        if is_compiled(self._method.trend) or not problem.stream["window"]["warm"]:
            _fit_trend(work)
            return
        shifts = np.cumsum(work[w.W_JUMP])
        longest = int(problem.seasons["order"][-1]) if self._method.periods else None
        rows = self._rows(work[w.W_VALUE] - work[w.W_SEASONAL] - shifts, longest, self._trend, 1)
        self._trend, self._shifted = self._method.trend.fit(rows), float(shifts[-1])
        work[w.W_TREND] = evaluate(self._trend, rows.times) + shifts

    def _fit_season(self, p: int) -> float:
        problem, estimator = self._problem, self._method.seasonals[p]
        if not self._method.calls_fit(p):
            return _fit_season(problem.seasons, problem.tables, problem.work, problem.solver, p)
        values, repeats = problem.residual + problem.parts[p], int(problem.seasons[p]["repeats"])
        rows = self._rows(values, p, self._seasonals[p], repeats)
        if not (self._passes or self._live) and hasattr(self._trend, "_whole"):
            # As in the classical decomposition, a moving average's ends are left out at first.
            whole = self._trend._whole(rows.times)
            if whole @ rows.trust > 0:
                rows = replace(rows, weights=whole * rows.weights, trust=whole * rows.trust)
        self._seasonals[p] = estimator.fit(rows)
        part = evaluate(self._seasonals[p], rows.cycles)
        if self._link:  # the mean that the shape gave up must not be missed when weights are set
            problem.work[w.W_TREND] += np.average(rows.values - part, weights=rows.weights)
        return self._set_part(p, part)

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
            trust=trust * (self._discounts * self._precision),
            cycles=times if p is None else self._cycles[p],
            period=None if p is None else self._method.periods[p].length,
            live=self._live,
            previous=previous if self._passes >= (4 if self._link else 2) else None,
            repeats=repeats,
        )
