"""From pairs of forecast and value to scores."""

from __future__ import annotations

import contextlib
import copy
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from streamdecomp._base.arrays import Floats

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

    def add(self, pairs: Floats) -> None:
        """Count pairs, which are the rows of an array. The totals do not depend on the cuts."""
        _, value, expected, lower, upper, *rivals = pairs.T
        with np.errstate(all="ignore"):
            error, width = expected - value, upper - lower
            self._norm = float(np.hypot.reduce(error, initial=self._norm))  # squares could overflow
            size, bounded = np.abs(error), np.isfinite(width)
            self._n += len(pairs)
            self._absolute, self._signed = _add(self._absolute, size), _add(self._signed, error)
            self._intervals += int(bounded.sum())
            self._covered += int(np.count_nonzero(bounded & (lower <= value) & (value <= upper)))
            self._width = _add(self._width, width[bounded])
            for sums, rival in zip(self._rivals, rivals, strict=True):
                known = ~np.isnan(rival)
                sums[0] = _add(sums[0], size[known])
                sums[1] = _add(sums[1], np.abs(rival - value)[known])
                sums[2] += int(known.sum())
        for metric in self._metrics.values():
            for pair in zip(value.tolist(), expected.tolist(), strict=True):
                # A row outside a metric's domain, such as a negative one for RMSLE, is left out.
                with contextlib.suppress(ArithmeticError, ValueError):
                    metric.update(*pair)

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
        self._limit, self._since = limit, -math.inf
        self._latest: deque[Floats] = deque()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if limit := self._latest.maxlen:  # format 1 held single pairs
            self._limit, self._since = limit, -math.inf
            self._latest = deque([np.array(self._latest)] if self._latest else [])

    def add(self, pairs: Floats, since: float) -> None:
        """Count pairs, which are the rows of an array, and forget those up to `since`."""
        self._since, latest = max(self._since, since), self._latest
        if not len(pairs):
            return
        self.overall.add(pairs)
        latest.append(
            np.vstack([latest.pop(), pairs]) if latest and len(latest[-1]) < 64 else pairs
        )
        beyond = sum(map(len, latest)) - self._limit
        while latest and (latest[0][:, 0].max() <= self._since or len(latest[0]) <= beyond):
            beyond -= len(latest.popleft())
        with np.errstate(all="ignore"):
            self._extend_curve(pairs[:, 0], np.abs(pairs[:, 2] - pairs[:, 1]))

    def recent(self, since: float) -> tuple[Sums, list[Pair]]:
        """The pairs after `since`, summed afresh: subtracting a huge error would leave noise."""
        pairs = np.vstack([np.empty((0, len(Pair._fields))), *self._latest])[-self._limit :]
        sums, pairs = Sums(self._metrics), pairs[pairs[:, 0] > max(since, self._since)]
        sums.add(pairs)
        return sums, list(map(Pair._make, pairs.tolist()))

    def _extend_curve(self, times: Floats, errors: Floats) -> None:
        done = 0
        while done < len(times):
            if not self.curve or self.curve[-1][2] == self._run:
                if len(self.curve) == _CURVE_POINTS:
                    halves = zip(self.curve[::2], self.curve[1::2], strict=True)
                    self.curve = [[b[0], a[1] + b[1], a[2] + b[2]] for a, b in halves]
                    self._run *= 2
                self.curve.append([0.0, 0.0, 0])
            _, total, size = self.curve[-1]
            run = errors[done : done + self._run - int(size)].tolist()
            done += len(run)
            for error in run:
                total += error
            self.curve[-1] = [float(times[done - 1]), total, size + len(run)]


def _add(total: float, terms: Floats) -> float:
    """In order, since `sum` would round in a way that depends on the number of terms."""
    return float(np.add.accumulate(np.concatenate([[total], terms]))[-1])


def _unused(metric: Any) -> Any:
    return metric.clone() if hasattr(type(metric), "clone") else copy.deepcopy(metric)


def _skill(ours: float, theirs: float, rows: float) -> float:
    if theirs > 0:
        return 1 - ours / theirs
    return 0.0 if rows and ours == 0 else math.nan
