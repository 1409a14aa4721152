"""Exponential smoothing with a slope and a season, on uneven times."""

from __future__ import annotations

import math
from datetime import tzinfo
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from streamdecomp._base.arrays import Column, Floats, read_series, read_value
from streamdecomp._base.results import STATUS_NAMES, STATUSES, Decomposition, Forecast, Point
from streamdecomp._base.transform import Transform
from streamdecomp._classical import recursions as r
from streamdecomp._classical.checks import read_one_period, read_share
from streamdecomp._classical.feed import Feed, Guard
from streamdecomp._classical.smoother import Form, start
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration
from streamdecomp._time.times import TimeLike, as_column


class HoltWinters(Picklable):
    """Holt–Winters smoothing: with a `period` seasonal, without one Holt's linear method, and with
    `slope=False` as well simple exponential smoothing.

    `alpha`, `beta` and `gamma` are the gains of the level, the slope and the season for rows one
    `step` apart, by default the usual spacing. Those left out are fitted by least one-step squared
    error. On even times the recursions and start values are those of R's `HoltWinters`.

    >>> model = HoltWinters(period=4, alpha=0.5, beta=0.1, gamma=0.3)
    >>> model = model.fit(range(12), [1, 5, 3, 1] * 3)
    >>> round(model.update(13, 5.0).expected, 6)
    5.0
    >>> model.forecast([14, 15]).expected.round(6)
    array([3., 1.])
    """

    def __init__(
        self,
        period: PeriodLike = None,
        *,
        slope: bool = True,
        multiplicative: bool = False,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: float | None = None,
        step: DurationLike | None = None,
        tz: str | tzinfo | None = None,
    ) -> None:
        cycle = read_one_period(period)
        unit = None if step is None else read_duration(step, "step")
        if cycle is None and (multiplicative or gamma is not None):
            raise ValueError("multiplicative and gamma are about the season; give a period too")
        if not slope and beta is not None:
            raise ValueError(f"beta={beta!r} is the gain of the slope; drop it, or slope=False")
        if cycle and unit and cycle.length < 2 * unit.length:
            raise ValueError(f"period={period!r} must be at least twice step={step!r}")
        parameters = (
            math.nan if alpha is None else read_share(alpha, "alpha"),
            (math.nan if slope else 0.0) if beta is None else read_share(beta, "beta", zero=True),
            (math.nan if cycle else 0.0)
            if gamma is None
            else read_share(gamma, "gamma", zero=True),
        )
        self._form = Form(cycle, unit, bool(slope), bool(multiplicative), parameters)
        self._blank_clock = Clock.of([cycle, unit], tz)
        self._clock = self._blank_clock.copy()
        self._guard = Guard(Feed(self._form), -math.inf)
        self._fitted: Decomposition | None = None

    @property
    def alpha(self) -> float:
        """The gain of the level; NaN while it is still to be fitted."""
        return self._parameter(r.ALPHA)

    @property
    def beta(self) -> float:
        """The gain of the slope; 0 without one."""
        return self._parameter(r.BETA)

    @property
    def gamma(self) -> float:
        """The gain of the season; 0 without one."""
        return self._parameter(r.GAMMA)

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors so far."""
        return float(self._feed.smoother.state[r.SSE]) if self._feed.smoother else 0.0

    @property
    def fitted(self) -> Decomposition | None:
        """The rows given to `fit`, decomposed. `expected` is the one-step forecast."""
        return self._fitted

    def fit(self, times: Column, values: Column | None = None) -> Self:
        """Start afresh from these rows, which must span two periods, and return the model."""
        clock = self._blank_clock.copy()
        given, elapsed, wall, floats = self._read(clock, times, values)
        order = np.argsort(elapsed, kind="stable")
        started = start(
            self._form, elapsed[order], wall[order], floats[order], clock.kind != "number"
        )
        if started is None:
            count = np.isfinite(floats).sum()
            need = f"two periods of {self._form.period}" if count else "at least one"
            raise ValueError(f"there are {count} rows with a value, but a fit needs {need}")
        smoother, lines = started
        newest = float(elapsed[np.isfinite(floats)].max())
        self._clock, self._guard = clock, Guard(Feed(self._form, smoother), newest)
        self._fitted = self._result(given, floats, lines[np.argsort(order)])
        return self

    def update(self, time: TimeLike, value: float | None) -> Point:
        """Learn one row. Without `fit` first, the model starts itself from the first rows."""
        floats = np.array([read_value(value)])
        self._check(floats)
        elapsed, offset = self._clock.read(time)
        times = np.array([elapsed])
        lines = self._guard.answer(times, times + offset, floats, self._clock.kind != "number")
        residual, score = (float(column[0]) for column in self._errors(floats, lines))
        trend, seasonal, expected, _, status = lines[0, r.TREND :].tolist()
        parts = (seasonal,) if self._form.period else ()
        told = residual, expected, score, STATUSES[int(status)]
        return Point(time, float(floats[0]), trend, seasonal, parts, *told)

    def update_many(self, times: Column, values: Column | None = None) -> Decomposition:
        """`update` for each row, in the order given."""
        given, elapsed, wall, floats = self._read(self._clock, times, values)
        lines = self._guard.answer(elapsed, wall, floats, self._clock.kind != "number")
        return self._result(given, floats, lines)

    def forecast(self, times: Column, level: float = 0.95) -> Forecast:
        """Expected values, with a normal interval that holds the share `level` of the rows."""
        if read_share(level, "level") == 1:
            raise ValueError("level=1 has no finite interval; give a share such as 0.95")
        if not self._feed.started:
            raise ValueError("there is nothing to forecast from; call fit() or update() first")
        given, elapsed, offsets = self._clock.copy().read_many(as_column(times))
        lines = self._feed.answer(elapsed, elapsed + offsets, np.full(len(elapsed), np.nan), False)
        expected = lines[:, r.EXPECTED].copy()
        reach = NormalDist().inv_cdf(0.5 + level / 2) * lines[:, r.DEVIATION]
        return Forecast(
            times=given,
            expected=expected,
            lower=expected - reach,
            upper=expected + reach,
            level=level,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if feed := vars(self).pop("_feed", None):  # format 1 had no guard
            self._guard = Guard(feed, -math.inf)

    @property
    def _feed(self) -> Feed:
        return self._guard.feed

    def _parameter(self, which: int) -> float:
        smoother = self._feed.smoother
        return float(smoother.state[which]) if smoother else self._form.parameters[which]

    def _check(self, values: Floats) -> None:
        Transform.of(self._form.ratios, None).forward(values)

    def _read(
        self, clock: Clock, times: Column, values: Column | None
    ) -> tuple[Column, Floats, Floats, Floats]:
        times, floats = read_series(times, values)
        self._check(floats)
        given, elapsed, offsets = clock.read_many(times)
        return given, elapsed, elapsed + offsets, floats

    def _errors(self, values: Floats, lines: Floats) -> tuple[Floats, Floats]:
        """The residuals and the scores."""
        values = np.where(np.isfinite(values), values, np.nan)
        trend, seasonal, expected, deviation = lines[:, r.TREND : r.STATUS].T
        with np.errstate(all="ignore"):
            residual = (
                values / (trend * seasonal) if self._form.ratios else values - trend - seasonal
            )
            return residual, np.clip((values - expected) / np.fmax(deviation, 1e-300), -1e9, 1e9)

    def _result(self, times: Column, values: Floats, lines: Floats) -> Decomposition:
        residual, score = self._errors(values, lines)
        periods = (str(self._form.period),) if self._form.period else ()
        trend, seasonal, expected = lines[:, r.TREND : r.DEVIATION].T.copy()
        return Decomposition(
            times=times,
            values=values,
            trend=trend,
            seasonal=seasonal,
            seasonals=np.tile(seasonal, (len(periods), 1)),
            residual=residual,
            expected=expected,
            score=score,
            status=STATUS_NAMES[lines[:, r.STATUS].astype(np.intp)],
            periods=periods,
            multiplicative=self._form.ratios,
        )
