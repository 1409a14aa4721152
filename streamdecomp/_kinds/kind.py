"""What every kind of feed does, in front of the core and behind it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._time.clock import Clock

CORE = -1
"""In place of a status: whatever the core makes of the row."""


class Samples(NamedTuple):
    """Rows as the core is to see them."""

    lines: Floats
    values: Floats
    """The value to report for each of the user's rows."""
    status: NDArray[np.intp] | None = None
    """The status of each of those rows, or `CORE`."""
    rows: NDArray[np.intp] | None = None
    """Their places among the lines, if there are other lines too."""

    def spread(self, x: Floats) -> Floats:
        """The regressors of the user's rows, by line. The other lines' are missing."""
        if self.rows is None:
            return x
        by_line = np.full((len(self.lines), x.shape[1]), np.nan)
        by_line[self.rows] = x
        return by_line


class Kind:
    """The hooks of a kind of feed, which overrides those it needs. A gauge has no kind.

    None reads the core's state, so a batch gives the same samples as its rows one by one.
    """

    def read(self, lines: Floats, clock: Clock) -> Samples:
        """Take in the user's rows. The lines may be changed."""
        raise NotImplementedError

    def answer(self, lines: Floats, samples: Samples) -> None:
        """Complete the user's rows, if `read` gave statuses, once all the lines are answered."""

    def read_all(self, lines: Floats, clock: Clock) -> Samples:
        """`read` for a whole stored series, in order of time."""
        return self.read(lines, clock)

    def answer_all(self, lines: Floats, samples: Samples) -> None:
        """`answer` for a whole stored series, after a two-sided fit."""

    def present(self, lines: Floats, bands: Floats) -> None:
        """Turn complete lines, and their bands unless empty, into what the user is to see."""

    def peek(self, time: float, value: float, clock: Clock) -> tuple[float, float]:
        """The value that `read` would report for a row, and the one that the core would get."""
        return value, value

    def adjust(self, lines: Floats, bands: Floats) -> None:
        """Correct lines that the core has answered without learning them, and their bands."""
