"""What the models return."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Status(StrEnum):
    """What a model made of a row. Each member equals its name in lower case.

    >>> Status.LEVEL_SHIFT == "level_shift"
    True
    """

    OK = "ok"
    WARMING_UP = "warming_up"
    MISSING = "missing"
    LATE = "late"
    HELD = "held"
    OUTLIER = "outlier"
    LEVEL_SHIFT = "level_shift"

    def __repr__(self) -> str:
        return repr(self.value)


STATUSES = tuple(Status)
"""The statuses by their code in the kernels."""
STATUS_NAMES = np.array([status.value for status in Status])


class Point(NamedTuple):
    """One row, decomposed: value = trend + seasonal + residual, or their product.

    `seasonals` has one part for each period, in the order given, and `seasonal` is their total.
    `expected` is the forecast for this time, made before the value was seen, and `score` is the
    surprise in robust standard deviations, with its sign.

    >>> import streamdecomp as sd
    >>> point = sd.Decomposer("1d").update("2024-05-01T12:00", 21.5)
    >>> point.trend, point.seasonals, point.status
    (21.5, (0.0,), 'warming_up')
    """

    time: Any
    value: float
    trend: float
    seasonal: float
    seasonals: tuple[float, ...]
    residual: float
    expected: float
    score: float
    status: Status


class _Table:
    """A result that has one row for each time."""

    times: Column

    def __len__(self) -> int:
        return len(self.times)

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame, indexed by time."""
        pandas = require("pandas")
        times = self.times.to_list() if hasattr(self.times, "to_list") else self.times
        return pandas.DataFrame(self._columns(), index=pandas.Index(times, name="time"))

    def to_polars(self) -> Any:
        """The rows as a Polars DataFrame, with the time as its first column."""
        polars = require("polars")
        times = self.times
        if not isinstance(times, polars.Series):
            if not isinstance(times, np.ndarray) or times.dtype == object:
                times = list(times)
            elif times.dtype.kind == "M" and np.datetime_data(times.dtype)[0] not in ("D", "ns"):
                times = times.astype("datetime64[us]")
        return polars.DataFrame({"time": times, **self._columns()})

    def _columns(self) -> dict[str, NDArray[Any]]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decomposition(_Table):
    """Many rows, decomposed: the fields of `Point`, as arrays.

    `seasonals[i]` is the part for `periods[i]`. A two-sided result (`decompose`, or a model's
    `fitted`) has trend plus seasonal as `expected`, and carries the fitted curves of the
    estimators that were named, from which their coefficients can be read.

    >>> import streamdecomp as sd
    >>> result = sd.decompose(range(12), [4, 5, 6] * 4, period=3)
    >>> print(f"{len(result)} rows, {result.trend[0]:.1f} {result.seasonal[0]:+.1f}")
    12 rows, 5.0 -1.0
    """

    times: Column
    values: Floats
    trend: Floats
    seasonal: Floats
    seasonals: Floats
    residual: Floats
    expected: Floats
    score: Floats
    status: NDArray[np.str_]
    periods: tuple[str, ...] = ()
    multiplicative: bool = False
    power: float | None = None
    trend_curve: Any = None
    seasonal_curves: tuple[Any, ...] = field(default=())

    def __repr__(self) -> str:
        return f"<Decomposition of {len(self)} rows, periods {list(self.periods)}>"

    def plot(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> Figure:
        """Draw value, trend, seasonal and residual on one time axis.

        With a `path` the figure is saved there, and no window is involved.
        """
        from streamdecomp._plot.components import plot_decomposition

        return plot_decomposition(self, path, title)

    def _columns(self) -> dict[str, NDArray[Any]]:
        parts = zip(self.periods, self.seasonals, strict=True) if len(self.periods) > 1 else ()
        return {
            "value": self.values,
            "trend": self.trend,
            "seasonal": self.seasonal,
            **{f"seasonal_{period}": part for period, part in parts},
            "residual": self.residual,
            "expected": self.expected,
            "score": self.score,
            "status": self.status,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(_Table):
    """Expected values, with an interval that should hold the share `level` of the rows.

    >>> import streamdecomp as sd
    >>> model = sd.Decomposer(period=3)
    >>> _ = model.update_many(range(30), [4, 5, 6] * 10)
    >>> ahead = model.forecast([30, 31], level=0.9)
    >>> ahead.expected.round(1), ahead.level
    (array([4., 5.]), 0.9)
    """

    times: Column
    expected: Floats
    lower: Floats
    upper: Floats
    level: float

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {"expected": self.expected, "lower": self.lower, "upper": self.upper}
