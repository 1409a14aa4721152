"""All that a stream holds. This is what is saved."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.intervals import HORIZONS
from streamdecomp._core.layout import BANDS, PARTS, TREND
from streamdecomp._core.shapes import SEASON, TABLES
from streamdecomp._core.stream import SCRATCH, STREAM
from streamdecomp._core.window import ROW
from streamdecomp._fitting.curves import Curves
from streamdecomp._fitting.problem import new_seasons, new_streams
from streamdecomp._kinds.kind import Kind
from streamdecomp._model.alarms import Monitor
from streamdecomp._model.options import Options
from streamdecomp._model.regressors import RegressorLog
from streamdecomp._model.search import Search
from streamdecomp._state.records import Record, Records, conform
from streamdecomp._state.storable import storable
from streamdecomp._time.clock import Clock
from streamdecomp._time.times import TimeLike

_LAYOUTS = {"streams": STREAM, "seasons": SEASON, "rows": ROW}


@storable("checkpoint")
@dataclass(eq=False)
class Checkpoint:
    """A stream as it stood before a leap in time. A time in [newest, below) goes back to it."""

    below: float
    until: int
    """The count of rows seen at which it expires."""
    streams: Records
    curves: Curves
    seasons: Records = None
    tables: Floats | None = None
    rows: Records = None
    """Only a refit or a full window changes the old rows, so they are copied only then."""

    def __post_init__(self) -> None:
        _check_records(self)

    @property
    def window(self) -> Record:
        return self.streams[0]["window"]


@storable("model")
@dataclass(eq=False)
class Engine:
    """The options and the arrays. `_core/stream.py` lists the records."""

    options: Options
    clock: Clock
    streams: Records
    """One record. Kernels take an array, since a lone record takes microseconds to pass."""
    seasons: Records
    tables: Floats
    rows: Records
    curves: Curves
    held: Floats = field(default_factory=lambda: np.empty((0, TREND)))
    """The first columns of lines that lie ahead of the feed, in case it goes there."""
    held_until: int = 0
    """The count of rows seen at which they are forgotten."""
    checkpoints: list[Checkpoint] = field(default_factory=list)
    warned: bool = False
    hint_due: float = 0.0
    """The count of rows seen from which a review asks whether a gauge is of another kind."""
    # The stages around the core, each None where its option is off.
    kind: Kind | None = None
    search: Search | None = None
    monitor: Monitor | None = None
    regressors: RegressorLog | None = None

    def __post_init__(self) -> None:
        _check_records(self)
        self.stream: Record = self.streams[0]
        self.window: Record = self.stream["window"]
        self.scratch = np.zeros(1, SCRATCH)
        self.compiled = self.options.compiled
        self.driven = self.options.driven
        self.direct = self.kind is None and self.options.transform.power is None and not self.driven
        """Whether values go to the core, and its answers come back, as they are."""
        self.plain = self.direct and self.search is None and self.monitor is None
        """Whether the core is all there is."""
        # Room for one row, with views through which Python reads and writes it faster.
        self.lines, self.bands = np.zeros((1, PARTS + len(self.seasons))), np.zeros((1, BANDS))
        self.line: Any = self.lines[0].data
        self.band: Any = self.bands[0].data
        self.place: tuple[Any, ...] = (None,) * 5
        """Where its arrays are, as `fleet.py` last found."""
        if len(self.seasons) != len(self.options.periods):
            raise ValueError("its periods do not match its options")

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, tuple(getattr(self, each.name) for each in fields(self))

    @classmethod
    def of(cls, options: Options) -> Engine:
        """A stream that has seen no row."""
        on_change = options.kind == "on_change"
        return cls(
            options,
            Clock.of(options.durations, options.tz),
            _first_streams(options),
            new_seasons(options, live=True),
            np.zeros((len(options.periods), TABLES, 0)),
            np.zeros(min(32, options.max_points), ROW),
            Curves(None, (None,) * len(options.periods)),
            kind=options.new_kind(),
            search=Search() if options.auto else None,
            monitor=Monitor.of(options.alarms, on_change=on_change) if options.alarms else None,
            regressors=RegressorLog.of(len(options.regressors)) if options.regressors else None,
        )

    def take_core(self, other: Engine) -> None:
        """Go on with another's periods and what it has learned, but keep counting."""
        for name in ("counts", "refits"):
            other.stream[name] = self.stream[name]
        self.options, self.streams, self.seasons = other.options, other.streams, other.seasons
        self.tables, self.rows, self.curves = other.tables, other.rows, other.curves
        self.checkpoints, self.held = other.checkpoints, other.held
        self.__post_init__()

    @property
    def trial_clock(self) -> Clock:
        """The clock, or a copy of it if reading a time would change it."""
        clock = self.clock
        changes = clock.kind is None or (clock.kind == "naive" and clock.zone is not None)
        return clock.copy() if changes else clock

    def locate(self, time: TimeLike) -> tuple[float, float]:
        """A time's elapsed time and offset, read without a trace."""
        clock = self.clock
        if (
            isinstance(time, float)
            and clock.kind == "number"
            and clock.zone is None
            and abs(time) < clock.limit
        ):
            return time, 0.0
        return self.trial_clock.read(time)

    @property
    def kept(self) -> Records:
        """The rows in the window."""
        return self.rows[: self.window["n"]]


def _first_streams(options: Options) -> Records:
    streams = new_streams(options)
    window, schedule = streams[0]["window"], streams[0]["schedule"]
    shortest = min(options.periods, key=lambda period: period.length, default=None)
    window["span"], window["free_span"] = options.window_length, options.window is None
    window["cycle"] = shortest.length if shortest else min(options.window_length / 4, 1.0)
    window["free_cycle"] = shortest is None
    schedule["free"] = options.refit_every is None and options.refit_after is None
    if every := shortest if schedule["free"] else options.refit_every:
        schedule["every"], schedule["months"] = every.length, every.months
    if options.limits is not None:
        bounds = streams[0]["bounds"]
        bounds["free"], (bounds["low"], bounds["high"]) = False, options.limits
    schedule["after"] = options.refit_after or math.inf
    return streams


def _check_records(holder: Any) -> None:
    """Kernels check no bounds, so arrays that were loaded must be just as they expect."""
    for name, layout in _LAYOUTS.items():
        if (array := getattr(holder, name)) is not None:
            setattr(holder, name, conform(array, layout))
    sound = len(holder.streams) == 1
    stream = holder.streams[0]
    forecast = stream["forecast"]
    sound &= 0 <= forecast["top"] < HORIZONS and 0 <= forecast["trained"] < HORIZONS
    if sound and holder.tables is not None:
        seasons = holder.seasons
        tables = holder.tables = np.require(holder.tables, np.float64, ("C", "A", "W"))
        sound = tables.shape[:-1] == (len(seasons), TABLES)
        sound &= all(0 <= knots <= tables.shape[-1] for knots in seasons["knots"].tolist())
        sound &= sorted(seasons["order"].tolist()) == list(range(len(seasons)))
    if holder.rows is not None:
        sound &= holder.tables is not None and 0 <= stream["window"]["n"] <= len(holder.rows)
    if not sound:
        raise ValueError("its arrays do not fit together")
