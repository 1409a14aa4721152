"""The public face of a stream."""

from __future__ import annotations

import copy
import math
import numbers
import os
from datetime import tzinfo
from pathlib import Path
from typing import Any, Self

import numpy as np

from streamdecomp._base.arrays import Column, read_series, read_value
from streamdecomp._base.protocols import Estimator
from streamdecomp._base.results import STATUSES, Decomposition, Forecast, Point
from streamdecomp._core import layout as w
from streamdecomp._fitting.method import SeasonalLike, read_method
from streamdecomp._fitting.report import new_lines, report
from streamdecomp._model.engine import Engine
from streamdecomp._model.fitted import fitted
from streamdecomp._model.loop import advance, look_ahead, refit_now, run
from streamdecomp._model.options import read_options
from streamdecomp._model.points import peek, point_of
from streamdecomp._model.refit import ON_DEMAND
from streamdecomp._state.files import write_atomically
from streamdecomp._state.packing import pack, pack_parts, unpack
from streamdecomp._time.durations import DurationLike, PeriodLike
from streamdecomp._time.times import TimeLike, as_column

_ANSWERED = w.EVENTS + w.DONE
_new = tuple.__new__


class Decomposer:
    """Splits a live series into trend, seasonality and residual, using only the past.

    A duration is a number in the unit of the times, a `timedelta`, a `numpy.timedelta64`, or text
    such as "15min", "1d" or "1y". A call that is refused leaves the model as it was.

    Args:
        period: One duration, several, or None for a trend alone.
        window: How much past is kept, as a duration. By default 16 cycles of the period.
        refit_every: Re-estimate after this much stream time. By default a cycle or two.
        refit_after: Re-estimate after this many new rows. Given both, whichever comes first.
        trend: An estimator from `streamdecomp.trend`, or your own.
        seasonal: One from `streamdecomp.seasonal`, your own, or a list with one per period.
        multiplicative: Fit on logs and report factors: value = trend × seasonal × residual.
        power: A Box–Cox exponent. Components are on its scale, and forecasts on the original.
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
        window: DurationLike | None = None,
        refit_every: DurationLike | None = None,
        refit_after: int | None = None,
        trend: Estimator | None = None,
        seasonal: SeasonalLike = None,
        multiplicative: bool = False,
        power: float | None = None,
        robust: bool = True,
        tz: str | tzinfo | None = None,
        max_points: int | None = None,
    ) -> None:
        method = read_method(period, trend, seasonal, multiplicative, power, robust, tz)
        self._adopt(Engine.of(read_options(method, window, refit_every, refit_after, max_points)))

    def update(self, time: TimeLike, value: float | None) -> Point:
        """Learn one row and decompose it, using it and earlier rows alone."""
        e, line = self._engine, self._line
        value = value if type(value) is float else read_value(value)
        scaled = value if self._additive else e.options.transform.forward(value)
        if type(time) is self._number and -self._limit < time < self._limit:
            line[0] = time
        else:
            line[0], line[1] = e.clock.read(time)
            if type(time) in (int, float, np.float64) and e.clock.zone is None:
                self._number = type(time)
        line[2] = scaled
        if not e.compiled:
            run(e, self._lines)
        else:
            code = advance(e.streams, e.seasons, e.tables, e.rows, e.scratch, self._lines, 0)
            if code != _ANSWERED:
                run(e, self._lines, code)
        if not self._additive:
            return point_of(e, time, value, self._lines[0])
        _, _, _, _, trend, seasonal, expected, score, status, _, *parts = line.tolist()
        residual = value - trend - seasonal if score == score else math.nan
        name = STATUSES[int(status)]
        return _new(
            Point, (time, value, trend, seasonal, (*parts,), residual, expected, score, name)
        )

    def update_many(self, times: Column, values: Column | None = None) -> Decomposition:
        """`update` for each row in turn, compiled. A pandas Series may stand for both columns."""
        engine, options = self._engine, self._engine.options
        times, floats = read_series(times, values)
        scaled = options.transform.forward(floats)
        given, elapsed, offsets = engine.clock.read_many(times)
        lines = new_lines(options, elapsed, offsets, scaled)
        run(engine, lines)
        return report(options, given, floats, lines)

    def forecast(self, times: Column, level: float = 0.95) -> Forecast:
        """The expected values at these times, with intervals that hold the share `level` of rows.

        It changes nothing. Before the first valid row, all three are NaN.
        """
        if isinstance(level, bool) or not isinstance(level, numbers.Real) or not 0 < level < 1:
            raise ValueError(f"level={level!r} must lie between 0 and 1, as in level=0.95")
        engine, inverse = self._engine, self._engine.options.transform.inverse
        given, elapsed, offsets = engine.clock.copy().read_many(as_column(times))
        lines = new_lines(engine.options, elapsed, offsets, np.nan)
        bands = np.empty((len(lines), w.BANDS))
        look_ahead(engine, lines, bands, float(level))
        return Forecast(
            times=given,
            expected=inverse(lines[:, w.EXPECTED].copy()),
            lower=inverse(bands[:, w.LOWER].copy()),
            upper=inverse(bands[:, w.UPPER].copy()),
            level=float(level),
        )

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
        window, clock = self._engine.window, self._engine.clock
        return clock.restore(np.array([window["newest"]]))[0] if window["seen"] else None

    def to_bytes(self) -> bytes:
        """The whole state, versioned and checksummed. It holds data and never code."""
        return pack(self._engine)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A model that goes on exactly as the saved one would have, or a `StateError`."""
        return cls._from_engine(unpack(data, Engine))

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
        self._lines = np.zeros((1, w.PARTS + len(engine.seasons)))
        self._line: Any = self._lines[0].data
        self._additive = engine.options.transform.power is None
        self._number = None
        self._limit = engine.clock.limit

    def _peek(self, time: TimeLike, value: float | None = None) -> Point:
        return peek(self._engine, time, read_value(value))
