"""What the models return."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_UNSET: Any = None
"""The default of a field that is filled in from the others."""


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


class _Fields(NamedTuple):
    time: Any
    value: float
    trend: float
    seasonal: float
    seasonals: tuple[float, ...]
    residual: float
    expected: float
    score: float
    status: Status


class Point(_Fields):
    """One row, decomposed: value = trend + seasonal + residual, or their product.

    It unpacks as its first nine attributes.

    Attributes:
        time: The time as it was given.
        value: The value, or a counter's rate.
        trend: The slowly moving level.
        seasonal: The total of the periods' parts, and of holidays.
        seasonals: One part for each of the model's `periods`, as they are after this row.
        residual: What the other components leave.
        expected: The forecast for this time, made before the value was seen.
        score: The surprise in robust standard deviations, with its sign.
        status: What the model made of the row.
        effect: The total effect of the regressors, a fourth component.
        effects: That of each regressor, by name.
        holiday: The share of `seasonal` that is due to a holiday.
        alarm: The kind of alarm that the row raised, or "".

    >>> import streamdecomp as sd
    >>> point = sd.Decomposer("1d").update("2024-05-01T12:00", 21.5)
    >>> point.trend, point.seasonals, point.status
    (21.5, (0.0,), 'warming_up')
    """

    effect: float = 0.0
    effects: Mapping[str, float] = MappingProxyType({})
    holiday: float = 0.0
    alarm: str = ""


class _Table:
    """A result that has one row for each time."""

    times: Column

    def __len__(self) -> int:
        return len(self.times)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A field that is newer than the pickle takes its default."""
        self.__init__(**fields)  # type: ignore[misc]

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
    """Many rows, decomposed: the attributes of `Point`, as arrays.

    `seasonals[i]` is the part for `periods[i]`. With `period="auto"` those are all the periods that
    any of the rows had, and a part is neutral (0, or a factor of 1) in rows that lacked its period.

    A two-sided result (`decompose`, or a model's `fitted`) has trend plus seasonal as `expected`,
    and carries the fitted curves of the estimators that were named, from which their coefficients
    can be read.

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
    effect: Floats = _UNSET
    effects: Mapping[str, Floats] = field(default_factory=dict)
    holiday: Floats | None = None
    alarm: NDArray[np.str_] = _UNSET
    link: str = "identity"
    """Under "log", all but the trend are factors, and the residual is added to their product."""
    monitored: bool = False
    """Whether alarms were on, so that a table of the rows has a column for them."""

    def __post_init__(self) -> None:
        if self.effect is _UNSET:
            object.__setattr__(self, "effect", np.full(len(self), float(self.multiplicative)))
        if self.alarm is _UNSET:
            object.__setattr__(self, "alarm", np.zeros(len(self), "U1"))

    def __repr__(self) -> str:
        return f"<Decomposition of {len(self)} rows, periods {list(self.periods)}>"

    def plot(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> Figure:
        """Draw the values above a panel for each component, with alarms marked.

        Args:
            path: Where to save the figure, with no window involved. A name that ends in `.html`
                gets a page that zooms.
            title: The figure's heading.

        Returns:
            The matplotlib figure.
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
            **({} if self.holiday is None else {"holiday": self.holiday}),
            **({"effect": self.effect} if self.effects else {}),
            **{f"effect_{name}": part for name, part in self.effects.items()},
            "residual": self.residual,
            "expected": self.expected,
            "score": self.score,
            "status": self.status,
            **({"alarm": self.alarm} if self.monitored else {}),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(_Table):
    """Expected values, with an interval that should hold the share `level` of the rows.

    `expected` is like a median: a row is as likely to lie above it as below. To add forecasts up,
    as for a day's total, use `mean`.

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
    mean: Floats = _UNSET

    def __post_init__(self) -> None:
        if self.mean is _UNSET:
            object.__setattr__(self, "mean", self.expected)

    @classmethod
    def _of(
        cls,
        times: Column,
        expected: Floats,
        lower: Floats,
        upper: Floats,
        mean: Floats,
        level: float,
    ) -> Forecast:
        """The same as calling the class, whose frozen fields take as long to set as to work out."""
        self = object.__new__(cls)
        vars(self).update(
            times=times, expected=expected, lower=lower, upper=upper, mean=mean, level=level
        )
        return self

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str = "",
        history: Decomposition | None = None,
    ) -> Figure:
        """Draw the expected values and their interval.

        Args:
            path: Where to save the figure, with no window involved. A name that ends in `.html`
                gets a page that zooms.
            title: The figure's heading.
            history: The rows that came before, from `update_many` or a model's `fitted`. The
                latest of them are drawn ahead of the forecast.

        Returns:
            The matplotlib figure.
        """
        from streamdecomp._plot.components import plot_forecast

        return plot_forecast(self, history, path, title)

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {"expected": self.expected, "lower": self.lower, "upper": self.upper}
