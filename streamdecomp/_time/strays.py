"""Stray times: the one policy for a row whose time leaps ahead of its feed.

A leap is an outage or a wrong timestamp, and only the rows after it can tell which.

- A leap within reach is taken at once. If one of the next three rows goes on where the feed was,
  the leap is undone, so that those rows are not late.
- A leap beyond reach is held until the next row confirms it, and can be undone for 1,000 rows.
- Rows that were held or undone are learned after all if the feed does go there.
- If the feed goes on far behind its first three rows, or far ahead of its first, those were stray.

`Strays` applies this to any learner. The compiled stream does so in `_model/leaps.py`, from the
same rules.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

SHORT_LIFE, LONG_LIFE = 4, 1000
"""For how many rows, with its own, a leap can be undone: one within reach, and one beyond it."""
HELD_LIFE = 100
"""For how many rows of the feed a held row is kept."""
FEWEST_GAPS = 4.0
"""A longer step, in mean gaps, is a leap for a learner that cannot take late rows."""
_SPAN_CYCLES, _STAND_IN_CYCLE, _GAP_MEMORY = 16, 50, 256
"""A stream's window in cycles, its cycle in gaps if it has none, and its mean gap's rows."""


def leap_limit(gap: float, cycle: float, span: float) -> float:
    """The longest step that is no leap for a stream, which learns late rows. Kernels compile it.

    A wrong time does harm by the share of a cycle that it skips, or by the rows it makes late.
    """
    limit = min(20.0 * gap, max(6.0 * gap, 0.4 * cycle))
    return min(limit if limit > 0.0 else cycle, span)


def reach_of(gap: float, span: float) -> float:
    """The longest leap that is taken at once, by a learner that remembers `span`."""
    return max(span, 3 * gap)


def belied_below(newest: float, step: float, reach: float) -> float:
    """After a leap from `newest`, a time from there up to this goes on where the feed was."""
    return newest + min(step / 2, reach)


class Learner(Protocol):
    """What `Strays` guards. A row is whatever the learner makes of it."""

    def _checkpoint(self) -> Any:
        """All that is needed to come back to the present state."""

    def _go_back(self, checkpoint: Any) -> None:
        """Return to a checkpoint, or with None to before the first row."""

    def _catch_up(self, row: Any) -> None:
        """Learn a row that was held or undone."""


class Leap(NamedTuple):
    """A feed as it stood before a leap. A time in [newest, below) goes back to it."""

    newest: float
    gap: float
    seen: int
    below: float
    life: int
    checkpoint: Any
    rows: list[tuple[float, Any]]
    """The rows that were taken since, with their times."""


@dataclass
class Strays:
    """Follows a feed's times, and holds and undoes rows for a learner."""

    cycle: float | None
    newest: float = -math.inf
    gap: float = 0.0
    """The mean step."""
    seen: int = 0
    leaps: list[Leap] = field(default_factory=list)
    """Those that can still be undone, oldest first."""
    held: list[tuple[float, Any]] = field(default_factory=list)
    held_until: int = 0
    late: int = 0
    """How many of the last rows were."""
    holding: bool = False
    """Whether the last row was held."""

    def is_usual(self, time: float) -> bool:
        """Whether `admit` is sure to let this time pass, and to ask nothing of the learner."""
        return 0.0 <= time - self.newest <= FEWEST_GAPS * self.gap and not (self.leaps or self.held)

    def admit(self, time: float, row: Any, learner: Learner) -> bool:
        """Get the learner ready for a row, and say whether it is to take it now. It may be late."""
        if not self.is_usual(time) and not self._prepare(time, row, learner):
            return False
        self._count(time, row)
        return True

    def _prepare(self, time: float, row: Any, learner: Learner) -> bool:
        holding, self.holding = self.holding, False
        self.leaps = [leap for leap in self.leaps if self.seen < leap.seen + leap.life]
        if self.seen > self.held_until and not holding:
            self.held = []
        self._undo(time, learner)
        cycle = self.cycle or _STAND_IN_CYCLE * self.gap or math.inf
        step, span = time - self.newest, _SPAN_CYCLES * max(cycle, self.gap)
        # Until there is a step to measure by, only a second late row shows where the feed is.
        behind = step < -cycle or (step < 0 and self.late and cycle == math.inf)
        if behind and self.seen - self.late < SHORT_LIFE:
            self._start_again(learner)
        if not self.seen or step <= FEWEST_GAPS * self.gap:
            return True
        reach = reach_of(self.gap, span)
        if step > reach and not (holding and time >= self.held[-1][0] - reach):
            self._hold([*self.held[-LONG_LIFE:], (time, row)])
            self.holding = True
            return False
        held, self.held = self.held, []
        below = belied_below(self.newest, step, reach)
        if step > reach and not self.gap and time - held[-1][0] <= reach:
            self._start_again(learner)
        else:
            life = LONG_LIFE if step > reach else SHORT_LIFE
            leap = Leap(self.newest, self.gap, self.seen, below, life, learner._checkpoint(), [])
            self.leaps = [*sorted(self.leaps, key=lambda each: each.seen + each.life)[-1:], leap]
        for earlier, waiting in sorted(held, key=lambda pair: pair[0]):
            if below <= earlier <= time:
                learner._catch_up(waiting)
                self._count(earlier, waiting)
        return True

    def _undo(self, time: float, learner: Learner) -> None:
        for i, leap in enumerate(self.leaps):
            if leap.newest <= time < leap.below:
                learner._go_back(leap.checkpoint)
                self.newest, self.gap, self.seen = leap.newest, leap.gap, leap.seen
                self.leaps = self.leaps[:i]
                for older in self.leaps:
                    del older.rows[self.seen - older.seen :]
                self._hold(leap.rows)
                return

    def _hold(self, rows: list[tuple[float, Any]]) -> None:
        self.held, self.held_until = rows, self.seen + HELD_LIFE

    def _start_again(self, learner: Learner) -> None:
        learner._go_back(None)
        self.newest, self.gap, self.seen, self.late, self.leaps = -math.inf, 0.0, 0, 0, []

    def _count(self, time: float, row: Any) -> None:
        self.late = self.late + 1 if time < self.newest else 0
        if time >= self.newest:
            if self.seen:  # one outage must not swamp the mean
                step, most = time - self.newest, 100 * self.gap or math.inf
                memory = self.seen if self.seen < _GAP_MEMORY else _GAP_MEMORY
                self.gap += ((step if step < most else most) - self.gap) / memory
            self.newest = time
        self.seen += 1
        for leap in self.leaps:
            leap.rows.append((time, row))
