"""A stream's options, checked."""

from __future__ import annotations

import math
from dataclasses import dataclass

from streamdecomp._core.tuning import WINDOW_CYCLES
from streamdecomp._fitting.method import Method, read_count
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration, DurationLike, read_duration

MAX_POINTS = 100_000
_FEWEST_POINTS = 16


@storable("options")
@dataclass(frozen=True, kw_only=True)
class Options(Method):
    """The options as the user gave them, with None for a default."""

    window: Duration | None
    refit_every: Duration | None
    refit_after: int | None
    max_points: int

    @property
    def durations(self) -> list[Duration | None]:
        return [*super().durations, self.window, self.refit_every]

    @property
    def window_length(self) -> float:
        """16 cycles of the longest period, or as few as 4 where it dwarfs the shortest."""
        if self.window is not None:
            return self.window.length
        if not self.periods:
            return math.inf  # until the spacing is known
        lengths = [period.length for period in self.periods]
        return max(4 * max(lengths), WINDOW_CYCLES * min(max(lengths), 7 * min(lengths)))


def read_options(
    method: Method,
    window: DurationLike | None,
    refit_every: DurationLike | None,
    refit_after: int | None,
    max_points: int | None,
) -> Options:
    options = Options(
        **vars(method),
        window=None if window is None else read_duration(window, "window"),
        refit_every=None if refit_every is None else read_duration(refit_every, "refit_every"),
        refit_after=None if refit_after is None else read_count(refit_after, "refit_after", 1),
        max_points=read_count(
            MAX_POINTS if max_points is None else max_points, "max_points", _FEWEST_POINTS
        ),
    )
    for period in options.periods:
        # 730 days pass for two years, and 60 for two months.
        if options.window_length < 2 * period.length * (0.98 if period.months else 1 - 1e-9):
            raise ValueError(
                f"window={window!r} is under two cycles of the period {period}; give a duration "
                "of two cycles or more (a window is never a count of rows), or leave it out"
            )
    return options
