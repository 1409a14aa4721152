"""From pairs of forecast and value to scores."""

from __future__ import annotations

import contextlib
import copy
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_CURVE_POINTS = 128


@dataclass(frozen=True, kw_only=True)
class Score:
    """How one model did at one horizon. A figure that has nothing to rest on is NaN.

    >>> from streamdecomp.evaluation import Evaluator
    >>> evaluator = Evaluator(horizon=1)
    >>> evaluator.update(0, 10.0)
    >>> evaluator.add_forecast("guess", origin=0, target=1, value=13.0)
    >>> evaluator.update(1, 14.0)
    >>> score = evaluator.report().score("guess")
    >>> score.mae, score.bias, score.skill
    (1.0, -1.0, 0.75)
    """

    model: str
    horizon: str
    n: int
    """The rows that were scored."""
    mae: float
    rmse: float
    bias: float
    """The mean of forecast minus value: positive where forecasts run high."""
    skill: float
    """1 − MAE / the naive forecast's MAE on the same rows: 1 is perfect, and 0 is no better."""
    seasonal_skill: float
    """The same against the seasonal naive forecast."""
    cover: float
    """The share of rows inside the interval."""
    width: float
    """The interval's mean width."""
    metrics: Mapping[str, float]
    """The added river metrics, by name."""
    missed: int
    """Rows for which this model failed to forecast, or had no forecast though another model had."""
    expired: int
    """Forecasts that were let go without a score. This and `missed` count from the start."""
    pending: int
    """Forecasts that still wait for their row."""


class Pair(NamedTuple):
    """A row, and what was forecast for it."""

    time: float
    value: float
    expected: float
    lower: float
    upper: float
    naive: float
    seasonal_naive: float


class Sums:
    """Running totals, in constant memory."""

    def __init__(self, metrics: Mapping[str, Any]) -> None:
        self._metrics = {name: _unused(metric) for name, metric in metrics.items()}
        self._n = self._intervals = self._covered = 0
        self._absolute = self._signed = self._norm = self._width = 0.0
        # For each baseline: our absolute errors and its own, on the rows where it has a forecast.
        self._rivals = [[0.0, 0.0, 0], [0.0, 0.0, 0]]

    def add(self, pair: Pair) -> None:
        error = pair.expected - pair.value
        self._n += 1
        self._absolute += abs(error)
        self._signed += error
        self._norm = math.hypot(self._norm, error)  # a sum of squares could overflow
        if math.isfinite(pair.upper - pair.lower):
            self._intervals += 1
            self._covered += pair.lower <= pair.value <= pair.upper
            self._width += pair.upper - pair.lower
        for sums, rival in zip(self._rivals, (pair.naive, pair.seasonal_naive), strict=True):
            if not math.isnan(rival):
                sums[0] += abs(error)
                sums[1] += abs(rival - pair.value)
                sums[2] += 1
        for metric in self._metrics.values():
            # A row outside a metric's domain, such as a negative one for RMSLE, is left out of it.
            with contextlib.suppress(ArithmeticError, ValueError):
                metric.update(pair.value, pair.expected)

    def figures(self) -> dict[str, Any]:
        """The fields of `Score` that come from the pairs."""
        n, intervals = self._n or math.nan, self._intervals or math.nan
        return {
            "n": self._n,
            "mae": self._absolute / n,
            "rmse": self._norm / math.sqrt(n),
            "bias": self._signed / n,
            "skill": _skill(*self._rivals[0]),
            "seasonal_skill": _skill(*self._rivals[1]),
            "cover": self._covered / intervals,
            "width": self._width / intervals,
            "metrics": {k: m.get() if self._n else math.nan for k, m in self._metrics.items()},
        }


class Tally:
    """All that is kept of one model's scored rows at one horizon."""

    def __init__(self, metrics: Mapping[str, Any], limit: int) -> None:
        self._metrics = metrics
        self.overall = Sums(metrics)
        self.missed = 0
        self.curve: list[list[float]] = []
        """Runs of consecutive rows: the last time, the sum of absolute errors, and the size."""
        self._run = 1
        self._latest: deque[Pair] = deque(maxlen=limit)

    def add(self, pair: Pair, since: float) -> None:
        """Count a pair, and forget those up to `since`."""
        self.overall.add(pair)
        self._latest.append(pair)
        while self._latest and self._latest[0].time <= since:
            self._latest.popleft()
        self._extend_curve(pair.time, abs(pair.expected - pair.value))

    def recent(self, since: float) -> tuple[Sums, list[Pair]]:
        """The pairs after `since`, summed afresh: subtracting a huge error would leave noise."""
        sums, pairs = Sums(self._metrics), [pair for pair in self._latest if pair.time > since]
        for pair in pairs:
            sums.add(pair)
        return sums, pairs

    def _extend_curve(self, time: float, error: float) -> None:
        if not self.curve or self.curve[-1][2] == self._run:
            if len(self.curve) == _CURVE_POINTS:
                halves = zip(self.curve[::2], self.curve[1::2], strict=True)
                self.curve = [[b[0], a[1] + b[1], a[2] + b[2]] for a, b in halves]
                self._run *= 2
            self.curve.append([time, 0.0, 0])
        last = self.curve[-1]
        last[:] = time, last[1] + error, last[2] + 1


def _unused(metric: Any) -> Any:
    return metric.clone() if hasattr(type(metric), "clone") else copy.deepcopy(metric)


def _skill(ours: float, theirs: float, rows: float) -> float:
    if theirs > 0:
        return 1 - ours / theirs
    return 0.0 if rows and ours == 0 else math.nan
