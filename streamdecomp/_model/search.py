"""`period="auto"`: when a stream reviews its periods, and on which rows."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from streamdecomp._base.arrays import Floats
from streamdecomp._classical.folding import Grid, review_periods
from streamdecomp._classical.periods import calendar_of
from streamdecomp._model.history import GROUP, LEVELS, ROWS, History
from streamdecomp._state.storable import storable
from streamdecomp._time import zones
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import MONTH
from streamdecomp._time.spacing import month_count, usual_step

MOST_PERIODS = 4
_FIRST_ROWS = 16
_SHORTEST_GAP, _LONGEST_GAP = 256, 4096
"""The rows between reviews of a grown stream: after an upset, and once it has long been calm."""
_UPSET = 1.6
"""Reviews come thick again once the residual has grown by this factor."""
_CYCLES = 16
"""A period is judged at the finest level of the history that spans this many of its cycles."""


@storable("search")
@dataclass(eq=False)
class Search:
    """Its schedule is counted in rows, so that it costs a row the same at any spacing."""

    history: History = field(default_factory=History)
    found: list[float] = field(default_factory=list)
    rows: int = _FIRST_ROWS
    """How many rows with a value there will have been at the next pause."""
    wait: int = _FIRST_ROWS
    """How many of them are still to come."""
    reviewed: list[int] = field(default_factory=lambda: [0] * LEVELS)
    """`rows` at each level's last review."""
    upset: int = 0
    calm: float = math.inf
    """The least size of the residual since the last review."""

    def rows_to_review(self) -> int:
        """How many more rows may pass before the next review."""
        share = 3 if self.found else 4
        gap = max((self.rows - self.upset) // share, min(self.rows // share, _SHORTEST_GAP))
        return self.reviewed[0] + min(gap, _LONGEST_GAP) - self.rows

    def lets_pass(self, value: float) -> bool:
        """Count a lone row, unless a pause must come before it."""
        if not self.wait:
            return False
        self.wait -= math.isfinite(value)
        return True

    def plan(self, wait: int) -> None:
        """Pause again after this many rows."""
        self.rows, self.wait = self.rows + wait, wait

    def note(self, residual: float) -> None:
        """Take note of the present size of the residual."""
        if residual > _UPSET * self.calm:
            self.upset = self.rows
        self.calm = min(self.calm, residual)

    def review(self, clock: Clock) -> list[float]:
        """The lengths of the periods that the history shows."""
        history, before, periods, low = self.history, self.found, self.found, 0.0
        for depth in range(len(history.levels)):
            last = depth == len(history.levels) - 1
            high = math.inf if last else history.span(depth) / _CYCLES
            renewed = 5 * (self.rows - self.reviewed[depth]) / min(self.rows, ROWS * GROUP**depth)
            if not depth or renewed >= 1 or (depth == 1 and self.upset > self.reviewed[1] - ROWS):
                periods = _review(*history.means(depth), periods, clock, (low, high))
                self.reviewed[depth] = self.rows
            low = high
        while len(periods) > MOST_PERIODS:
            periods.remove(next(period for period in periods if period not in before))
        self.found, self.calm = periods, math.inf
        self.upset = self.upset if periods == before else self.rows
        return periods


def _review(
    times: Floats, values: Floats, periods: list[float], clock: Clock, band: tuple[float, float]
) -> list[float]:
    wall = times if clock.zone is None else times + zones.offsets_at(clock.zone, times)
    order = wall.argsort(kind="stable")
    wall, values = wall[order], values[order]
    if (wall[1:] > wall[:-1]).sum() < _FIRST_ROWS - 2:
        return periods
    calendar = calendar_of(clock, float(wall[0]))
    if calendar and wall[-1] - wall[0] > 0.9 * MONTH * len(wall) and usual_step(wall, True).months:
        wall = month_count(wall) * MONTH
    return review_periods(Grid(wall, values), periods, calendar, band)
