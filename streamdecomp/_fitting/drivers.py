"""Regressors and holidays as steps of the iteration.

The kernels know nothing of them: their effects are taken off the values that the kernels see.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._fitting.curves import Curves, part_at
from streamdecomp._fitting.holidays import HolidayEffects, find_rest_day
from streamdecomp._fitting.method import Method
from streamdecomp._fitting.problem import Problem
from streamdecomp._fitting.regressors import fit_effects, robust_deviation
from streamdecomp._state.records import Records
from streamdecomp._time.calendar import cycles_of
from streamdecomp._time.durations import DAY, WEEK

_HOLIDAY_WEIGHT = 0.01
"""What a holiday's row counts for in the trend, the shapes and the regressors' effects."""
_REGRESSOR_PASSES = (0, 3, 15)
"""Only the robustness weights change these effects from pass to pass, and their fit is costly."""
_LINK_PASSES = 6
"""Under a link the working values change too, for about this many passes."""
_HOLIDAY_PASSES = 16


class Driven(NamedTuple):
    """What regressors and holidays add to each of some rows, on the additive scale."""

    effects: Floats
    """By row and regressor."""
    holiday: Floats
    doubt: Floats
    """The standard deviation of `holiday`."""

    @classmethod
    def zeros(cls, count: int, regressors: int) -> Driven:
        return cls(np.zeros((count, regressors)), np.zeros(count), np.zeros(count))

    @property
    def effect(self) -> Floats:
        return sum(self.effects.T, np.zeros(len(self.effects)))

    @property
    def columns(self) -> dict[str, Floats]:
        """What a result shows of them, beyond the lines."""
        return {"effects": self.effects, "holiday": self.holiday}


def drive(
    method: Method, curves: Curves, shapes: tuple[Records, Floats], wall: Floats, x: Floats
) -> Driven:
    """The fitted effects at wall-clock times. `shapes` are the seasons and their tables."""
    driven = Driven.zeros(*x.shape)
    if method.holidays and (off := method.holidays.mark(wall)).any():
        holidays, wall = curves.holidays or HolidayEffects(), wall.copy()
        weekly = functools.partial(_weekly, method, curves, shapes)
        driven.holiday[off], driven.doubt[off] = holidays(wall[off], weekly)
        wall[off] = holidays.as_rest_day(wall[off])
    if curves.effects:
        driven.effects[:] = curves.effects(x, [cycles_of(wall, each) for each in method.periods])
    return driven


def discount_holidays(problem: Problem, method: Method, wall: Floats) -> Floats:
    """Keep holidays from denting the other components. Returns the factor on each row's weight."""
    off, work = _holidays(method, wall), problem.work
    weights = np.where(off, _HOLIDAY_WEIGHT, 1.0)
    work[w.W_MASS] *= weights
    work[w.W_SPACING] *= weights
    work[w.W_JUMP, off | np.append(False, off[:-1])] = 0.0  # a step in or out is no level shift
    return weights


class DriverSteps:
    """The drivers' share of one fit, which starts from the effects in `start`."""

    def __init__(
        self, problem: Problem, method: Method, wall: Floats, x: Floats, start: Curves
    ) -> None:
        self._problem, self._method, self._wall, self._x = problem, method, wall, x
        self._shapes, work = (problem.seasons, problem.tables), problem.work
        self._values, self._warm = work[w.W_VALUE].copy(), problem.stream["window"]["warm"]
        self._off = _holidays(method, wall)
        self._precision = np.ones(len(wall))
        driven = drive(method, start, self._shapes, wall, x)
        self._effect, self._holiday = driven.effect, driven.holiday
        self.effects, self.holidays = start.effects, start.holidays
        # Effects are measured from their mean over the whole stream, and not over the window.
        seen, new = problem.stream["window"]["seen"], problem.stream["schedule"]["since"]
        self._offsets = driven.effects.mean(axis=0) * (1 - new / seen if seen else 0.0)
        self._take_off()

    @property
    def total(self) -> Floats:
        return self._effect + self._holiday

    def fit_to(self, values: Floats, precision: Floats) -> None:
        """Go on with a link's new working values, whose precision is about 1 on average."""
        self._values, self._precision = values, precision
        self._take_off()

    def fit_regressors(self, passes: int) -> float:
        """Refit the regressors' effects if that is due. Returns their mean change."""
        due = passes in _REGRESSOR_PASSES or (self._method.link == "log" and passes < _LINK_PASSES)
        if not (due and self._warm and self._x.shape[1]):
            return 0.0
        rest_day = (self.holidays or HolidayEffects()).as_rest_day(self._wall)
        wall = np.where(self._off, rest_day, self._wall)
        cycles = [cycles_of(wall, period) for period in self._method.periods]
        found = fit_effects(self._problem, self._values - self._holiday, self._x, cycles)
        self.effects = replace(found, offsets=found.offsets + self._offsets)
        self._effect = self.effects(self._x, cycles).sum(axis=1)
        return self._take_off()

    def fit_holidays(self, passes: int, curves: Curves) -> float:
        """The same for the holidays, given this pass's trend and shapes."""
        if not (self._warm and self._method.holidays and passes < _HOLIDAY_PASSES):
            return 0.0
        problem, work, off = self._problem, self._problem.work, self._off
        weekly = functools.partial(_weekly, self._method, curves, self._shapes)
        fitted = work[w.W_TREND] + work[w.W_SEASONAL] + self._effect
        # Not the last pass's deviation, which the first pass lacks.
        roots, swing = np.sqrt(self._precision), float(work[w.W_SEASONAL].std())
        noise = robust_deviation(problem.residual * roots)
        noise = max(noise, 1e-3 * swing, 1e-9 * np.abs(fitted).max(), 1e-100)
        scale = math.hypot(noise, swing)
        rest_day = find_rest_day(weekly, float(self._wall[-1]))
        self.holidays = replace(self.holidays or HolidayEffects(), rest_day=rest_day, scale=scale)
        # A holiday that is about to leave the window keeps the fit from when it was seen whole.
        window, times = problem.stream["window"], work[w.W_TIME]
        leaving = window["seen"] and times[0] > window["first"] + window["bucket"]
        edge = (self._wall[0] + window["cycle"] / 2) // DAY if leaving else -math.inf
        if (rows := off & (self._wall // DAY > edge)).any():
            limit = np.abs(fitted).max() + 10 * scale if self._method.robust else math.inf
            wall, values = self._wall[rows], (self._values - fitted)[rows]
            self.holidays = self.holidays.refitted(wall, values, weekly, noise / roots[rows], limit)
        if off.any():
            self._holiday[off] = self.holidays(self._wall[off], weekly)[0]
        return self._take_off()

    def _take_off(self) -> float:
        values, work = self._values - self._effect - self._holiday, self._problem.work
        change = float(np.abs(values - work[w.W_VALUE]).mean())
        work[w.W_VALUE] = values
        return change


def _holidays(method: Method, wall: Floats) -> NDArray[np.bool_]:
    return method.holidays.mark(wall) if method.holidays else np.zeros(len(wall), bool)


def _weekly(method: Method, curves: Curves, shapes: tuple[Records, Floats], wall: Floats) -> Floats:
    """The parts of the periods that are whole weeks."""
    total = np.zeros(len(wall))
    for p, period in enumerate(method.periods):
        if not period.months and period.length % WEEK == 0:
            total += part_at(shapes[0][p], shapes[1][p], curves.seasonals[p], period, wall)
    return total
