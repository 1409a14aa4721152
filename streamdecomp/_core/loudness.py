"""How large the errors are in each sector of the shortest period, against their usual size."""

from __future__ import annotations

import math

from streamdecomp._core.jit import inner
from streamdecomp._core.layout import SECTORS, Record

_PRIOR_ROWS = 8.0
"""A sector starts out as usual, with the weight of this many rows."""


@inner
def sector_of(cycle: float) -> int:
    cycle += 0.3 / SECTORS  # keeps the points of a grid off the borders
    return max(min(int((cycle - math.floor(cycle)) * SECTORS), SECTORS - 1), 0)


@inner
def loudness(state: Record, sector: int) -> float:
    if state.sizes_total <= 0.0:
        return 1.0
    expected = state.sizes[sector] * state.heard_total / state.sizes_total
    return float((expected + _PRIOR_ROWS) / (state.heard[sector] + _PRIOR_ROWS))


@inner
def hear(state: Record, sector: int, size: float) -> None:
    """Learn an error's size, in mean errors. A sector remembers 40 rows, or some ten cycles."""
    memory = max(40.0, 0.4 * state.cycle / state.unit)
    forgotten = 1.0 / memory if state.heard[sector] >= memory else 0.0
    more_size, more_rows = (
        size - forgotten * state.sizes[sector],
        1.0 - forgotten * state.heard[sector],
    )
    state.sizes[sector] += more_size
    state.sizes_total += more_size
    state.heard[sector] += more_rows
    state.heard_total += more_rows
