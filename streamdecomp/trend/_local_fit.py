"""The fitted curve of a local regression, and its cross-validated error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._state.storable import storable
from streamdecomp.trend import _local_kernels as k


@storable("trend.local.curve")
@dataclass(frozen=True, eq=False)
class LocalCurve:
    """The trend at some of the rows' times, and the line on which it goes on."""

    times: Floats
    values: Floats
    width: float | None
    """In the unit of the times; None for loess."""
    shape: int
    degree: int
    span: float
    last: Floats
    """The newest solution."""
    recent: Floats
    """The rows that later solutions need, after `dropped` that they do not."""
    dropped: int

    def __post_init__(self) -> None:
        sound = self.last.shape == (k.SOLUTION,) and self.recent.shape[:-1] == (3,)
        if not (sound and self.recent.size and 0 <= self.shape < len(k.REACH)):
            raise ValueError("its local trend has an unknown layout")

    def __call__(self, at: Floats, /) -> Floats:
        ahead = self.last[k.LEVEL] + self.last[k.SLOPE] * (at - self.last[k.PLACE])
        return np.where(at >= self.last[k.PLACE], ahead, np.interp(at, self.times, self.values))

    def follow(self, times: Floats, values: Floats, trust: Floats) -> tuple[Floats, LocalCurve]:
        trusted = trust > 0
        data = np.hstack([self.recent, np.array([times, values, trust])[:, trusted]])
        data, last = np.ascontiguousarray(data), self.last.copy()
        lines = np.tile(last, (trusted.sum() + 1, 1))
        first = k.follow(data, self.shape, self.degree, self.span, self.dropped, last, lines[1:])
        lines = lines[np.cumsum(trusted)]
        trend = lines[:, k.LEVEL] + lines[:, k.SLOPE] * (times - lines[:, k.PLACE])
        return trend, replace(self, last=last, recent=data[:, first:], dropped=self.dropped + first)


class LocalProblem:
    """The rows that have any weight, and how to regress on them."""

    def __init__(
        self, times: Floats, values: Floats, weights: Floats, shape: int, degree: int = 1
    ) -> None:
        self._data = np.ascontiguousarray(np.array([times, values, weights], float)[:, weights > 0])
        self._shape, self._degree = shape, degree

    def curve(self, scale: float, span: float, width: float | None) -> LocalCurve:
        data, found = self._data, self._solve(scale, span)
        last, none = found[-1].copy(), np.empty((0, k.SOLUTION))
        first = k.follow(data, self._shape, self._degree, span, 0, last, none)
        times, values = found[:, [k.PLACE, k.LEVEL]].T.copy()
        how = self._shape, self._degree, span
        return LocalCurve(times, values, width, *how, last, data[:, first:].copy(), first)

    def left_out_error(self, scale: float) -> float:
        """The weighted squared error of predicting each row from all the others."""
        (times, values, weights), found = self._data, self._solve(scale, 0.0)
        level, leverage = (
            np.interp(times, found[:, k.PLACE], found[:, part]) for part in (k.LEVEL, k.LEVERAGE)
        )
        free = 1 - weights * leverage
        # A row that the window leaves on its own is predicted by its neighbours.
        beside = np.pad(values, 1, mode="reflect")
        alone = values - (beside[:-2] + beside[2:]) / 2
        misses = np.where(free > 1e-4, (values - level) / np.maximum(free, 1e-4), alone)
        return float(weights @ misses**2)

    def _solve(self, scale: float, span: float) -> Floats:
        found = np.empty((self._data.shape[1], k.SOLUTION))
        return found[: k.smooth(self._data, self._shape, self._degree, float(scale), span, found)]
