"""The public face of a stream."""

from __future__ import annotations

import copy
import numbers
import os
from collections.abc import Iterable
from datetime import tzinfo
from pathlib import Path
from typing import Any, Self

import numpy as np

from streamdecomp._base.alarms import Alarm, Alarms
from streamdecomp._base.arrays import Column, read_series, read_value
from streamdecomp._base.protocols import Estimator
from streamdecomp._base.results import STATUSES, Decomposition, Forecast, Point
from streamdecomp._core import layout as w
from streamdecomp._fitting.method import Family, Link, SeasonalLike
from streamdecomp._fitting.report import new_lines
from streamdecomp._kinds.on_change import OnChange
from streamdecomp._model import outlook, stages
from streamdecomp._model.curves import fill_lone
from streamdecomp._model.engine import Engine
from streamdecomp._model.fitted import fitted
from streamdecomp._model.loop import advance, refit_now, run
from streamdecomp._model.options import Bounds, KindName, read_options
from streamdecomp._model.points import direct_point, point_of
from streamdecomp._model.refit import ON_DEMAND
from streamdecomp._state.files import write_atomically
from streamdecomp._state.log import restore
from streamdecomp._state.packing import pack, pack_parts
from streamdecomp._state.pickling import Picklable
from streamdecomp._time.durations import DurationLike, PeriodLike
from streamdecomp._time.holidays import HolidaysLike
from streamdecomp._time.times import TimeLike

_TIME, _OFFSET, _VALUE = w.TIME, w.OFFSET, w.VALUE
_ANSWERED = w.EVENTS + w.DONE


class Decomposer(Picklable):
    """Splits a live series into trend, seasonality and residual, using only the past.

    A duration is a number in the unit of the times, a `timedelta`, a `numpy.timedelta64`, or text
    such as "15min", "1d" or "1y". A call that is refused leaves the model as it was.

    Args:
        period: One duration, several, None for a trend alone, or "auto" to find them as rows come.
        kind: What the values are: a "gauge" of a level, a "counter" with a running total, a value
            sent only "on_change", or an "angle" in degrees.
        per: The unit of a counter's rate. By default "1h", or 1 where times are plain numbers.
        bounds: A low and a high value that trend, forecasts and intervals stay within. Either may
            be None. By default a series that has not gone below zero has that floor.
        regressors: The names of other columns that drive the value, such as the temperature.
            Their values come with the rows, as `x`.
        holidays: Dates, or a code of the `holidays` package such as "US" or "AU-VIC".
        alarms: True, or `Alarms` with settings, to raise alarms that `take_alarms` returns.
        window: How much past is kept, as a duration. By default 16 cycles of the period.
        refit_every: Re-estimate after this much stream time. By default a cycle or two.
        refit_after: Re-estimate after this many new rows. Given both, whichever comes first.
        trend: An estimator from `streamdecomp.trend`, or your own.
        seasonal: One from `streamdecomp.seasonal`, your own, or a list with one per period.
        multiplicative: Fit on logs and report factors: value = trend × seasonal × residual.
        power: A Box–Cox exponent. Components are on its scale, and forecasts on the original.
        link: "log" fits value = trend × seasonal + residual, and allows zeros.
        family: The errors under that link: "gaussian", the default, or "poisson" for counts.
        robust: Down-weight outliers and follow level shifts.
        tz: The IANA zone whose wall clock sets the phase.
        max_points: The most rows held, by default 100,000. A faster feed is averaged.

    >>> import math
    >>> model = Decomposer(period=24)
    >>> for hour in range(247):
    ...     point = model.update(hour, 5 + math.sin(2 * math.pi * hour / 24))
    >>> print(f"{point.trend:.2f} {point.seasonal:.2f} {point.status}")
    5.00 1.00 ok
    >>> model.forecast([252, 258]).expected.round(2)
    array([5., 4.])
    """

    _number: Any
    """Once the clock has taken a number, others of its type need only a check of their size."""
    _limit: Any

    def __init__(
        self,
        period: PeriodLike = None,
        *,
        kind: KindName = "gauge",
        per: DurationLike | None = None,
        bounds: Bounds | None = None,
        regressors: str | Iterable[str] | None = None,
        holidays: HolidaysLike = None,
        alarms: bool | Alarms = False,
        window: DurationLike | None = None,
        refit_every: DurationLike | None = None,
        refit_after: int | None = None,
        trend: Estimator | None = None,
        seasonal: SeasonalLike = None,
        multiplicative: bool = False,
        power: float | None = None,
        link: Link | None = None,
        family: Family | None = None,
        robust: bool = True,
        tz: str | tzinfo | None = None,
        max_points: int | None = None,
    ) -> None:
        options = read_options(
            period,
            kind=kind,
            per=per,
            bounds=bounds,
            regressors=regressors,
            holidays=holidays,
            alarms=alarms,
            window=window,
            refit_every=refit_every,
            refit_after=refit_after,
            trend=trend,
            seasonal=seasonal,
            multiplicative=multiplicative,
            power=power,
            link=link,
            family=family,
            robust=robust,
            tz=tz,
            max_points=max_points,
        )
        self._adopt(Engine.of(options))

    def update(self, time: TimeLike, value: float | None, x: Any = None) -> Point:
        """Learn one row and decompose it, using it and earlier rows alone.

        Args:
            time: A number, a date and time of any usual type, or ISO 8601 text.
            value: A number, or None if it is missing.
            x: The regressors' values by name, if the model has regressors.

        Returns:
            The row's components, expected value, score and status.
        """
        e, line = self._engine, self._engine.line
        value = value if type(value) is float else read_value(value)
        if x is not None or not e.direct:
            e.options.check(value)
            x = e.options.read_x(x, None)
        if type(time) is self._number and -self._limit < time < self._limit:
            line[_TIME] = time
        else:
            line[_TIME], line[_OFFSET] = e.clock.read(time)
            if type(time) in (int, float, np.float64) and e.clock.zone is None:
                self._number = type(time)
        line[_VALUE] = value
        if not e.plain and not (e.direct and (e.search is None or e.search.lets_pass(value))):
            answers = stages.answer(e, e.lines.copy(), x)
            return point_of(e.options, time, answers)
        # The same as the two lines above, in a fraction of the time, where no stage has work to do.
        code = w.DONE
        if e.compiled or fill_lone(e):
            code = advance(e.streams, e.seasons, e.tables, e.rows, e.scratch, e.lines, 0)
        if code != _ANSWERED:
            run(e, e.lines, code)
        point = direct_point(time, value, line.tolist())
        if e.monitor is not None:
            point.alarm = e.monitor.observe_one(e, e.lines)
        return point

    def update_many(
        self, times: Column, values: Column | None = None, x: Any = None
    ) -> Decomposition:
        """`update` for each row in turn, with the same results, but faster.

        Args:
            times: A list, an array or a column. A pandas Series may stand for times and values.
            values: As many values.
            x: The regressors, as a data frame or a dict of columns.

        Returns:
            The rows' components as arrays.
        """
        engine, options = self._engine, self._engine.options
        times, floats = read_series(times, values)
        options.check(floats)
        x = options.read_x(x, len(floats))
        given, elapsed, offsets = engine.clock.read_many(times)
        answers = stages.answer(engine, new_lines(options, elapsed, offsets, floats), x)
        return answers.report(engine.options, given)

    def forecast(self, times: Column, level: float = 0.95, x: Any = None) -> Forecast:
        """Say what to expect at some times. It changes nothing.

        Args:
            times: One time, or a list, an array or a column of them.
            level: The share of rows that the intervals should hold.
            x: The regressors at those times, as a data frame or a dict of columns.

        Returns:
            Expected values and intervals, which are NaN before the first valid row.
        """
        real = type(level) is float or (isinstance(level, numbers.Real) and level is not True)
        if not real or not 0 < level < 1:
            raise ValueError(f"level={level!r} must lie between 0 and 1, as in level=0.95")
        return outlook.forecast_at(self._engine, times, float(level), x)

    def take_alarms(self) -> list[Alarm]:
        """The alarms that were raised or ended since the last call, oldest first."""
        engine = self._engine
        return engine.monitor.take(engine) if engine.monitor else []

    def check(self, now: TimeLike) -> None:
        """Raise an alarm, for `take_alarms` to return, if no value has come for too long.

        Args:
            now: The present time, of the same kind as the rows' times.
        """
        engine = self._engine
        if engine.monitor is None:
            raise ValueError("this model raises no alarms; make it with alarms=True")
        engine.monitor.check(engine, engine.locate(now)[0])

    @property
    def open_alarms(self) -> list[Alarm]:
        """The alarms that have been raised and have not ended."""
        engine = self._engine
        return engine.monitor.open(engine) if engine.monitor else []

    @property
    def periods(self) -> tuple[str | float, ...]:
        """The periods in use: text such as "1d", or numbers in the unit of the times."""
        return tuple(str(p) if p.has_unit else p.length for p in self._engine.options.periods)

    def refit(self) -> None:
        """Re-estimate now, and count the schedule from here. Without rows it does nothing."""
        if self._engine.window["n"]:
            refit_now(self._engine, ON_DEMAND)

    @property
    def fitted(self) -> Decomposition | None:
        """The two-sided decomposition of the window at the last refit, or None before the first."""
        return fitted(self._engine)

    @property
    def counts(self) -> dict[str, int]:
        """How many rows have had each status."""
        return dict(zip(map(str, STATUSES), self._engine.stream["counts"].tolist(), strict=True))

    @property
    def refits(self) -> int:
        """How many refits there have been."""
        return int(self._engine.stream["refits"])

    @property
    def last_time(self) -> Any:
        """The newest time that was learned, or None."""
        engine = self._engine
        newest = engine.kind.time if isinstance(engine.kind, OnChange) else engine.window["newest"]
        return engine.clock.restore(np.array([newest]))[0] if engine.window["seen"] else None

    def to_bytes(self) -> bytes:
        """The whole state, versioned and checksummed. It holds data and never code."""
        return pack(self._engine)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A model that goes on exactly as the saved one would have, or a `StateError`."""
        return restore(data, Engine, cls._from_engine)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_bytes` to a file, atomically."""
        write_atomically(path, pack_parts(self._engine))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a file that `save` wrote."""
        return cls.from_bytes(Path(path).read_bytes())

    def __repr__(self) -> str:
        periods = [str(period) for period in self._engine.options.periods]
        return f"<Decomposer of periods {periods}, {sum(self.counts.values())} rows seen>"

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __getstate__(self) -> Engine:
        return self._engine

    def __setstate__(self, engine: Engine) -> None:
        self._adopt(engine)

    @classmethod
    def _from_engine(cls, engine: Engine) -> Self:
        model = cls.__new__(cls)
        model._adopt(engine)
        return model

    def _adopt(self, engine: Engine) -> None:
        self._engine = engine
        self._number = None
        self._limit = engine.clock.limit
