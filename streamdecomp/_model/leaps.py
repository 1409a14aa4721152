"""Leaps in time, each of which is either an outage or a stray timestamp.

Only the rows after it can tell which. A leap within the window is taken at once, with a checkpoint
to go back to if the feed goes on where it was. A longer one is held until the next row confirms it.
"""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.layout import ACCEPT, HOLD, TIME, VALUE, Records, offsets_of
from streamdecomp._model.engine import Checkpoint, Engine

_SHORT_LIFE, _LONG_LIFE = 4, 1000
"""For how many rows a leap can be undone: one within the window, and one beyond it."""
_HELD_LIFE = 100
_NONE = np.empty((0, 3))


def leap(engine: Engine, line: Floats) -> Floats | None:
    """Decide on the next line. Returns the held rows to learn before it, if it is to be taken."""
    state, time = engine.state, float(line[TIME])
    step, holding, state["holding"] = time - state["newest"], state["holding"], 0
    reach = max(float(state["window"]), 3 * float(state["gap"]))
    if step < -state["cycle"] and state["seen"] == 1 and not state["free_cycle"]:
        _start_again(engine)  # the very first row was the stray one
        return _NONE
    if step <= state["leap"]:
        return _NONE
    if step > reach and not (holding and time >= engine.held[-1, TIME] - reach):
        engine.held = np.vstack([engine.held[-_LONG_LIFE:], line[: VALUE + 1]])
        engine.held_until = int(state["seen"]) + _HELD_LIFE
        state["holding"], state["mode"] = 1, HOLD
        return None
    held, engine.held = engine.held, _NONE
    below = state["newest"] + min(step / 2, reach)
    waiting = (held[:, TIME] >= below) & (held[:, TIME] <= time)
    if step > reach and not state["gap"] and time - held[-1, TIME] <= reach:
        _start_again(engine)
    else:
        _add_checkpoint(engine, float(below), _LONG_LIFE if step > reach else _SHORT_LIFE)
    ordered: Floats = held[waiting][np.argsort(held[waiting, TIME], kind="stable")]
    return ordered


def undo(engine: Engine, time: float) -> None:
    """Go back to before the leap that this time belies. The rows since then become held ones."""
    state = engine.state
    alive = [each for each in engine.checkpoints if each.until > state["seen"]]
    found = [each for each in alive if each.states[0]["newest"] <= time < each.below]
    if not found:
        state["mode"] = ACCEPT
        return
    back = found[0]
    ahead = engine.window[engine.window["time"] >= back.below][-_LONG_LIFE:]
    engine.held = np.column_stack([ahead["time"], offsets_of(ahead), ahead["value"]])
    n = int(state["n"])
    if back.rows is not None and back.tables is not None:
        engine.seasons, engine.tables, engine.rows = back.seasons, back.tables, back.rows
        n = int(back.states[0]["n"])
    _set_states(engine, back.states)
    engine.tracks, engine.horizons, engine.curves = back.tracks, back.horizons, back.curves
    state["n"] = max(np.searchsorted(engine.rows["time"][:n], back.below), 1)
    state["newest"] = max(state["newest"], engine.window[-1]["time"])
    engine.held_until = int(state["seen"]) + _HELD_LIFE
    engine.checkpoints = alive[: alive.index(back)]
    _arm(engine)


def before_rewrite(engine: Engine) -> None:
    """Give the live checkpoints their own rows and shapes, and forget the rest."""
    state = engine.state
    engine.checkpoints = [each for each in engine.checkpoints if each.until > state["seen"]]
    for each in engine.checkpoints:
        if each.rows is None:
            each.seasons, each.tables = _copy(engine.seasons), engine.tables.copy()
            each.rows, each.states[0]["n"] = _copy(engine.rows), state["n"]
    if not state["holding"] and state["seen"] > engine.held_until:
        engine.held = _NONE


def _add_checkpoint(engine: Engine, below: float, life: int) -> None:
    seen = int(engine.state["seen"])
    arrays = map(_copy, (engine.states, engine.tracks, engine.horizons))
    alive = [each for each in engine.checkpoints if each.until > seen]
    longest = sorted(alive, key=lambda each: each.until)[-1:]
    engine.checkpoints = [*longest, Checkpoint(below, seen + life, *arrays, engine.curves)]  # type: ignore[call-arg]
    _arm(engine)


def _arm(engine: Engine) -> None:
    """Tell the compiled loop which times might undo a leap."""
    state, checkpoints = engine.state, engine.checkpoints
    state["undo_rows"] = max([0, *(each.until - state["seen"] for each in checkpoints)])
    if checkpoints:
        state["undo_from"] = checkpoints[0].states[0]["newest"]
        state["undo_below"] = checkpoints[-1].below


def _start_again(engine: Engine) -> None:
    new = Engine.of(engine.options)
    _set_states(engine, new.states)
    engine.tracks, engine.seasons, engine.curves = new.tracks, new.seasons, new.curves
    engine.checkpoints = []


def _set_states(engine: Engine, states: Records) -> None:
    """Take over a state record, but go on counting."""
    for name in ("counts", "refits"):
        states[name] = engine.states[name]
    engine.states.view(np.uint8)[:] = states.view(np.uint8)


def _copy(records: Records) -> Records:
    return records.view(np.uint8).copy().view(records.dtype)  # much faster than field by field
