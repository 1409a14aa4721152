"""The arrays on which one fit works."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import backfit
from streamdecomp._core import tuning as tune
from streamdecomp._core.cyclic import SOLVER_ROWS
from streamdecomp._core.jit import unchecked
from streamdecomp._core.layout import PREPARE, W_CYCLES, W_SEASONAL, W_TREND, W_VALUE
from streamdecomp._core.shapes import SEASON
from streamdecomp._core.stream import STREAM
from streamdecomp._fitting.method import Method, is_compiled
from streamdecomp._state.records import Record, Records, new
from streamdecomp._time.calendar import months_of

_refit = unchecked(backfit.refit)
_MOST_REPEATS = 400


@dataclass(slots=True)
class Problem:
    """Rows laid out for the iteration. The records and tables are the caller's, and are changed."""

    streams: Records
    seasons: Records
    tables: Floats
    rows: Records
    work: Floats
    solver: Floats

    @classmethod
    def of(
        cls,
        streams: Records,
        seasons: Records,
        tables: Floats,
        rows: Records,
        stages: int = PREPARE,
    ) -> Problem:
        """The problem of fitting all these rows, laid out unless `stages` is 0."""
        work = np.empty((W_CYCLES + 2 * len(seasons), len(rows)))
        made = cls(streams, seasons, tables, rows, work, np.empty((SOLVER_ROWS, tables.shape[2])))
        return made.run(stages) if stages else made

    def run(self, stages: int, tolerance: float = 0.0, passes: int = 0) -> Problem:
        """Run these stages, with so many passes of the kernels' own estimators between them."""
        arrays = self.streams, self.seasons, self.tables, self.rows, self.work, self.solver
        _refit(*arrays, stages, tolerance, passes)
        return self

    @property
    def stream(self) -> Record:
        return self.streams[0]

    @property
    def deviation(self) -> float:
        """The robust standard deviation of the residual, as of the last pass."""
        return float(self.stream["noise"]["deviation"])

    def cycles(self, p: int) -> Floats:
        return self.work[W_CYCLES + p]  # type: ignore[no-any-return]

    @property
    def residual(self) -> Floats:
        return self.work[W_VALUE] - self.work[W_TREND] - self.work[W_SEASONAL]  # type: ignore[no-any-return]

    @property
    def parts(self) -> Floats:
        """Each period's part, by row."""
        return self.work[W_CYCLES + len(self.seasons) :]


def new_streams(method: Method) -> Records:
    """An array of one stream's record, with the options that the iteration needs."""
    streams = new(STREAM)
    width = getattr(method.trend, "width", None) if is_compiled(method.trend) else None
    streams[0]["noise"]["robust"] = method.robust
    streams[0]["trend"]["fixed_width"] = getattr(width, "length", 0.0)
    return streams


def new_seasons(method: Method, live: bool) -> Records:
    """A record for each period, none of them fitted yet."""
    seasons = new(SEASON, len(method.periods))
    order = sorted(range(len(seasons)), key=lambda p: method.periods[p].length)
    for place, p in enumerate(order):
        period, season = method.periods[p], seasons[p]
        seasons[place]["order"] = p
        season["length"], season["months"] = period.length, period.months
        season["given"] = method.calls_fit(p)
        half_life = None if season["given"] else getattr(method.seasonals[p], "half_life", None)
        season["varies"] = live and not season["given"] and half_life != math.inf
        season["half_life"] = (half_life or tune.FIRST_HALF_LIFE) if season["varies"] else math.inf
        shorter = method.periods[order[max(place - 1, 0)]]
        ratio = period.length / shorter.length
        nested = abs(ratio - round(ratio)) < 1e-9 and bool(period.months) == bool(shorter.months)
        season["repeats"] = round(ratio) if nested and ratio <= _MOST_REPEATS else 1
    return seasons


def anchor(season: Record, wall: float) -> None:
    """Put a period's first knot at a wall-clock time."""
    season["anchor"] = _axis(season, np.array([wall]))[0]


def own_cycles(season: Record, wall: Floats) -> Floats:
    """Wall-clock times in cycles from a period's first knot."""
    cycles: Floats = (_axis(season, wall) - season["anchor"]) / (
        season["months"] or season["length"]
    )
    return cycles


def _axis(season: Record, wall: Floats) -> Floats:
    return months_of(wall, season["months"] < 12) if season["months"] else wall
