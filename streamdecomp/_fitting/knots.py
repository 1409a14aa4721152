"""How many knots a period's shape gets, and where they lie."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.warning import warn
from streamdecomp._core.cyclic import MIN_KNOTS
from streamdecomp._core.shapes import MEDIAN, SHAPE
from streamdecomp._fitting.problem import own_cycles
from streamdecomp._state.records import Record, Records
from streamdecomp._time.durations import Duration, describe_seconds

MAX_KNOTS = 2048
SAMPLE = 1000
"""The spacing is judged from this many of the newest rows."""


def sorted_steps(times: Floats) -> Floats:
    """The positive steps between the newest times, shortest first."""
    times = times[-SAMPLE:]
    steps = times[1:] - times[:-1]
    steps.sort()
    return steps[steps.searchsorted(0.0, "right") :]


def choose_knots(cycles: Floats, repeats: int, smoothing: float = 0.0) -> tuple[int, float | None]:
    """The number of knots; and where the rows lie on a grid, its offset from them, in knots.

    Rows on a grid get a knot at each of its points, so that the shape can take any value at each.
    Other rows get two knots each, or fewer where the smoothing leaves them nothing to do.
    """
    steps = sorted_steps(cycles)
    if not len(steps):
        return MIN_KNOTS * repeats, None
    step = float(steps[len(steps) // 20])
    points = round(min(1 / float(steps[steps.searchsorted(1.2 * step) // 2]), 1e9))
    if 2 <= points <= MAX_KNOTS and points % repeats == 0:
        places = points * cycles[-200:]
        turn = complex(np.exp(2j * np.pi * (places - places.round())).sum())
        if abs(turn) > 0.8 * len(places):
            split = math.ceil(MIN_KNOTS / points)
            return points * split, split * math.atan2(turn.imag, turn.real) / (2 * math.pi)
    usual = float(steps[: max(len(steps) * 19 // 20, 1)].mean())
    wanted = min(max(2 / usual, 2 * MIN_KNOTS), max(4 / max(smoothing, 1e-9), 48), MAX_KNOTS)
    return math.ceil(wanted / repeats) * repeats, None


def place_knots(seasons: Records, p: int, tables: Floats, wall: Floats) -> Floats:
    """Suit a period's knots to the rows' times, keeping its shape. Returns the tables to use."""
    season: Record = seasons[p]
    old = int(season["knots"])
    knots, offset = choose_knots(
        own_cycles(season, wall), int(season["repeats"]), season["smoothing"]
    )
    if 2 / 3 < old / knots < 1.5 if offset is None else old == knots and abs(offset) < 0.1:
        return tables
    if knots > tables.shape[2]:
        tables = np.dstack([tables, np.zeros((*tables.shape[:2], knots - tables.shape[2]))])
    moved = (offset or 0.0) / knots
    if old:
        at, were = np.arange(knots) / knots + moved, np.arange(old) / old
        for table in tables[p, SHAPE], tables[p, MEDIAN]:
            table[:knots] = np.interp(at, were, table[:old], period=1.0)
    else:
        tables[p, MEDIAN] = math.nan
    season["anchor"] += moved * (season["months"] or season["length"])
    season["knots"], season["smoothing"] = knots, season["smoothing"] or max(0.5 / knots, 0.01)
    return tables


def warn_if_sparse(periods: Sequence[Duration], spacing: float) -> bool:
    """Warn of a period that the rows are too far apart to show. Says whether it did."""
    period = min(periods, key=lambda period: period.length, default=None)
    if period is None or period.length >= 2 * spacing * (0.97 if period.months else 1 - 1e-6):
        return False
    usual = describe_seconds(spacing) if period.has_unit else f"{spacing:g}"
    warn(
        f"the period {period} is under twice the usual spacing of the rows, {usual}, so its shape "
        "cannot be seen; check that the period and the times have the same unit, and that "
        "max_points is not too small for the window"
    )
    return True
