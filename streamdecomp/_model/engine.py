"""All that a stream holds. This is what is saved."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.layout import (
    HORIZON,
    NODES,
    ORIGINS,
    ROW,
    SEASON,
    STATE,
    TABLES,
    TRACK,
    Record,
    Records,
)
from streamdecomp._core.smoothing import WIDTH
from streamdecomp._fitting.general import Curves
from streamdecomp._fitting.problem import new_seasons, new_states
from streamdecomp._model.options import Options
from streamdecomp._state.storable import storable
from streamdecomp._time.clock import Clock

_TRACKS = ORIGINS + NODES - 1
_RECORDS = {"states": STATE, "tracks": TRACK, "horizons": HORIZON, "seasons": SEASON, "rows": ROW}


@storable("checkpoint")
@dataclass(eq=False)
class Checkpoint:
    """A stream as it stood before a leap in time. A time in [newest, below) goes back to it."""

    below: float
    until: int
    """The count of rows seen at which it expires."""
    states: Records
    tracks: Records
    horizons: Records
    curves: Curves
    # Only a refit or a full window changes these, so they are copied only then.
    seasons: Records = None
    tables: Floats | None = None
    rows: Records = None

    def __post_init__(self) -> None:
        _check_records(self)


@storable("model")
@dataclass(eq=False)
class Engine:
    """The options and the arrays. `_kernels.layout` describes the records."""

    options: Options
    clock: Clock
    states: Records
    tracks: Records
    horizons: Records
    seasons: Records
    tables: Floats
    rows: Records
    curves: Curves
    held: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Time, offset and value of rows that lie ahead of the feed, in case it goes there."""
    held_until: int = 0
    """The count of rows seen at which they are forgotten."""
    checkpoints: list[Checkpoint] = field(default_factory=list)
    warned: bool = False

    def __post_init__(self) -> None:
        _check_records(self)
        self.state: Record = self.states[0]
        self.compiled = self.options.compiled
        if len(self.seasons) != len(self.options.periods):
            raise ValueError("its periods do not match its options")

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, tuple(getattr(self, each.name) for each in fields(self))

    @classmethod
    def of(cls, options: Options) -> Engine:
        """A stream that has seen no row."""
        return cls(
            options,
            Clock.of(options.durations, options.tz),
            _first_states(options),
            np.zeros(_TRACKS, TRACK),
            np.zeros(NODES, HORIZON),
            new_seasons(options, live=True),
            np.zeros((len(options.periods), TABLES, 0)),
            np.zeros(min(32, options.max_points), ROW),
            Curves(None, (None,) * len(options.periods)),
        )

    @property
    def window(self) -> Records:
        """The rows that are held."""
        return self.rows[: self.state["n"]]


def _first_states(options: Options) -> Records:
    states = new_states(options)
    state = states[0]
    shortest = min(options.periods, key=lambda period: period.length, default=None)
    free = options.refit_every is None and options.refit_after is None
    every = shortest if free else options.refit_every
    state["window"], state["width"] = options.window_length, WIDTH
    state["cycle"] = shortest.length if shortest else min(options.window_length / 4, 1.0)
    state["free_cycle"], state["free_window"] = shortest is None, options.window is None
    state["refit_every"] = every.length if every else math.inf
    state["refit_months"] = every.months if every else 0
    state["refit_after"], state["free_schedule"] = options.refit_after or math.inf, free
    state["review_time"], state["upset_time"], state["calm"] = -math.inf, -math.inf, math.inf
    return states


def _check_records(holder: Any) -> None:
    """Kernels check no bounds, so arrays that were loaded must be just as they expect."""
    for name, dtype in _RECORDS.items():
        if (array := getattr(holder, name)) is not None:
            if array.dtype.descr != dtype.descr or array.ndim != 1:
                raise ValueError(f"its {name} have an unknown layout")
            setattr(holder, name, np.require(array, requirements=("C", "A", "W")).view(dtype))
    sound = (len(holder.states), len(holder.tracks), len(holder.horizons)) == (1, _TRACKS, NODES)
    sound = sound and all(0 <= holder.states[0][name] < NODES for name in ("top", "turn"))
    if sound and holder.rows is not None:
        seasons = holder.seasons
        tables = holder.tables = np.require(holder.tables, np.float64, ("C", "A", "W"))
        sound = tables.shape[:-1] == (len(seasons), TABLES)
        sound &= all(0 <= knots <= tables.shape[-1] for knots in seasons["knots"].tolist())
        sound &= sorted(seasons["turn"].tolist()) == list(range(len(seasons)))
        sound &= 0 <= holder.states[0]["n"] <= len(holder.rows)
    if not sound:
        raise ValueError("its arrays do not fit together")
