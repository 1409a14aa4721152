"""Room for one more row, within `max_points`."""

from __future__ import annotations

import numpy as np

from streamdecomp._core.window import ROW, coarsen, drop_old
from streamdecomp._model.engine import Engine


def make_room(engine: Engine) -> None:
    """Grow the array of rows; at the cap, average rows into time buckets."""
    window, cap = engine.window, engine.options.max_points
    # Rows usually leave at a refit, so that `fitted` keeps them all.
    if window["newest"] - engine.stream["schedule"]["refit_time"] > window["span"] / 4:
        drop_old(window, engine.rows)
    if len(engine.rows) < cap:
        _resize(engine)
        return
    bucket = float(window["bucket"]) or 2 * float(window["gap"]) or float(window["cycle"]) / cap
    while window["n"] > 0.9 * cap:
        window["bucket"] = bucket
        coarsen(window, engine.rows)
        bucket *= 2


def shrink(engine: Engine) -> None:
    """Give back the room that a slower feed no longer needs, and stop averaging it."""
    window = engine.window
    if 4 * window["n"] + 64 < len(engine.rows):
        window["bucket"] = 0.0
        _resize(engine)


def _resize(engine: Engine) -> None:
    """Leave a little room to spare, or more while the window is sure to fill it."""
    window, n = engine.window, int(engine.window["n"])
    filling = window["newest"] - window["first"] < window["span"] / 2
    rows = np.zeros(min(n + n // (2 if filling else 32) + 32, engine.options.max_points), ROW)
    rows[:n].view(np.uint8)[:] = engine.kept.view(np.uint8)  # much faster than field by field
    engine.rows = rows
