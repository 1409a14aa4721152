"""A started Holt–Winters model: its axes, its state, and the search for its parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._classical import recursions as r
from streamdecomp._core.layout import HUGE, WARMING_UP
from streamdecomp._fitting.knots import warn_if_sparse
from streamdecomp._time.calendar import cycles_of
from streamdecomp._time.durations import Duration
from streamdecomp._time.spacing import count_in, month_count, usual_step

_MOST_KNOTS = 1_000_000
_FIRST_GUESS = np.array([0.3, 0.1, 0.1])
_FEWEST_ERRORS = 5
"""With fewer errors than this to go by, the first guess stands."""


@dataclass(frozen=True)
class Form:
    """The options of a model. A parameter that is to be fitted is NaN."""

    period: Duration | None
    step: Duration | None
    slope: bool
    ratios: bool
    parameters: tuple[float, float, float]


class Smoother:
    """The recursions, started on some rows. Made by `start`."""

    def __init__(self, form: Form, step: Duration, knots: int) -> None:
        self.form, self.step = form, step
        self.state = np.zeros(r.SIZE)
        self.state[[r.RATIOS, r.LEVEL_MASS, r.SLOPE_MASS]] = form.ratios, 1.0, 1.0
        self.table = np.full(knots, float(form.ratios))
        self.anchor = 0.0

    def lines(self, elapsed: Floats, wall: Floats, values: Floats) -> Floats:
        """Rows as the kernel takes them."""
        lines = np.zeros((len(values), r.COLUMNS))
        lines[:, r.STEPS] = count_in(self.step, elapsed, wall)
        lines[:, r.VALUE] = np.where(np.isfinite(values), np.clip(values, -HUGE, HUGE), np.nan)
        if (period := self.form.period) is not None:
            monthly = period.months and self.step.months
            cycles = month_count(wall) / period.months if monthly else cycles_of(wall, period)
            lines[:, r.CYCLES] = cycles - self.anchor
        return lines

    def answer(self, elapsed: Floats, wall: Floats, values: Floats) -> Floats:
        lines = self.lines(elapsed, wall, values)
        r.run(self.state, self.table, lines)
        return lines

    def begin(self, lines: Floats) -> int:
        """Set the start values, and return how many rows they use up; 0 if there are too few."""
        steps, values, knots = lines[:, r.STEPS], lines[:, r.VALUE], len(self.table)
        level, slope, used = values[0], 0.0, 1
        if self.form.period is not None:
            self.anchor = float(lines[0, r.CYCLES])
            cycles = lines[:, r.CYCLES] - self.anchor
            if cycles[-1] < 2 - 1.01 / knots:
                return 0
            level, slope, self.table = r.seasonal_start(cycles, values, knots, self.form.ratios)
            used = int(np.argmax(cycles > 1 - 0.5 / knots))
        elif self.form.slope and (later := np.flatnonzero(steps > steps[0] + 0.5)).size:
            used = int(later[0]) + 1
            level = values[used - 1]
            slope = (level - values[0]) / (steps[used - 1] - steps[0])
        self.state[[r.LEVEL, r.SLOPE]] = level, slope * self.form.slope
        self.state[[r.FIRST, r.NOW]] = steps[0], steps[used - 1]
        return used

    def choose(self, lines: Floats) -> None:
        """Set the free parameters to those with the least one-step squared error, as R does."""
        parameters = np.array(self.form.parameters)
        free = np.flatnonzero(np.isnan(parameters))
        self.state[:3] = np.where(np.isnan(parameters), _FIRST_GUESS, parameters)
        if not free.size or len(lines) < _FEWEST_ERRORS:
            return
        from scipy.optimize import minimize, minimize_scalar

        def log_error(trial: Floats) -> float:
            state = self.state.copy()
            state[free] = trial
            r.run(state, self.table.copy(), lines)
            return math.log(state[r.SSE] + 1e-300) if state[r.SSE] < math.inf else 1e3

        if free.size == 1:
            found = minimize_scalar(log_error, bounds=(0, 1), options={"xatol": 2**-13})
        else:
            bounds, options = [(0, 1)] * free.size, {"ftol": 1e-12}
            found = minimize(log_error, _FIRST_GUESS[free], bounds=bounds, options=options)
        self.state[free] = found.x


def start(
    form: Form, elapsed: Floats, wall: Floats, values: Floats, dates: bool
) -> tuple[Smoother, Floats] | None:
    """A model that has learned these sorted rows, and its answers. None if they are too few."""
    valid = np.flatnonzero(np.isfinite(values))
    if not valid.size:
        return None
    step, knots = form.step or usual_step(wall, dates), 1
    if form.period is not None:
        knots = min(max(round(form.period.length / step.length), 2), _MOST_KNOTS)
    smoother = Smoother(form, step, knots)
    if not (used := smoother.begin(smoother.lines(elapsed, wall, values)[valid])):
        return None
    warn_if_sparse([form.period] if form.period else [], step.length)
    lines, used = smoother.lines(elapsed, wall, values), int(valid[used - 1]) + 1
    # The rows that the start values use up are answered from those values, and not learned.
    head = lines[:used].copy()
    head[:, r.VALUE] = np.nan
    r.run(smoother.state, smoother.table, head)
    lines[:used, r.TREND :] = head[:, r.TREND :]
    lines[valid[valid < used], r.STATUS] = WARMING_UP
    smoother.choose(lines[used:])
    r.run(smoother.state, smoother.table, lines[used:])
    return smoother, lines
