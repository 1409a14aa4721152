"""Room for one more row, within `max_points`."""

from __future__ import annotations

import numpy as np

from streamdecomp._core import window
from streamdecomp._core.layout import ROW
from streamdecomp._model.engine import Engine


def make_room(engine: Engine) -> None:
    """Grow the array of rows; at the cap, average rows into time buckets."""
    state, cap = engine.state, engine.options.max_points
    # Rows usually leave at a refit, so that `fitted` keeps them all.
    if state["newest"] - state["refit_time"] > state["window"] / 4:
        window.trim(engine.states, engine.rows)
    if len(engine.rows) < cap:
        _resize(engine)
        return
    bucket = float(state["bucket"]) or 2 * float(state["gap"]) or float(state["cycle"]) / cap
    while state["n"] > 0.9 * cap:
        state["bucket"] = bucket
        window.coarsen(state, engine.rows)
        bucket *= 2


def shrink(engine: Engine) -> None:
    """Give back the room that a slower feed no longer needs, and stop averaging it."""
    state = engine.state
    if 4 * state["n"] + 64 < len(engine.rows):
        state["bucket"] = 0.0
        _resize(engine)


def _resize(engine: Engine) -> None:
    n = int(engine.state["n"])
    rows = np.zeros(min(n + n // 32 + 32, engine.options.max_points), ROW)
    rows[:n].view(np.uint8)[:] = engine.window.view(np.uint8)  # much faster than field by field
    engine.rows = rows
