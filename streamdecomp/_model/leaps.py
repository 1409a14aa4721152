"""Stray times in a stream: the policy of `_time/strays.py`, on the kernels' arrays.

A checkpoint shares the rows until a refit is about to change them.
"""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.layout import ACCEPT, HOLD, TIME, TREND
from streamdecomp._core.tuning import STAND_IN_CYCLE
from streamdecomp._core.window import offsets_of
from streamdecomp._model.engine import Checkpoint, Engine
from streamdecomp._state.records import Records, copy
from streamdecomp._time.strays import HELD_LIFE, LONG_LIFE, SHORT_LIFE, belied_below, reach_of

_NONE = np.empty((0, TREND))


def leap(engine: Engine, line: Floats) -> Floats | None:
    """Decide on the next line. Returns the held rows to learn before it, if it is to be taken."""
    window, leaps, time = engine.window, engine.stream["leaps"], float(line[TIME])
    step, holding, leaps["holding"] = time - window["newest"], leaps["holding"], 0
    reach = reach_of(float(window["gap"]), float(window["span"]))
    cycle = float(window["cycle"])
    if window["free_cycle"] and not window["gap"]:  # only another late row gives a step
        cycle = STAND_IN_CYCLE * abs(time - engine.rows[0]["time"])
    if step < -cycle and window["seen"] < SHORT_LIFE:
        _start_again(engine)  # the first rows were the stray ones
        return _NONE
    if step <= leaps["limit"]:
        return _NONE
    if step > reach and not (holding and time >= engine.held[-1, TIME] - reach):
        engine.held = np.vstack([engine.held[-LONG_LIFE:], line[:TREND]])
        engine.held_until = int(window["seen"]) + HELD_LIFE
        leaps["holding"], leaps["mode"] = 1, HOLD
        return None
    held, engine.held = engine.held, _NONE
    below = belied_below(window["newest"], step, reach)
    waiting = (held[:, TIME] >= below) & (held[:, TIME] <= time)
    if step > reach and not window["gap"] and time - held[-1, TIME] <= reach:
        _start_again(engine)
    else:
        _add_checkpoint(engine, float(below), LONG_LIFE if step > reach else SHORT_LIFE)
    ordered: Floats = held[waiting][np.argsort(held[waiting, TIME], kind="stable")]
    return ordered


def undo(engine: Engine, time: float) -> None:
    """Go back to before the leap that this time belies. The rows since then become held ones."""
    window, leaps = engine.window, engine.stream["leaps"]
    alive = [each for each in engine.checkpoints if each.until > window["seen"]]
    found = [each for each in alive if each.window["newest"] <= time < each.below]
    if not found:
        leaps["mode"] = ACCEPT
        return
    back = found[0]
    ahead = engine.kept[engine.kept["time"] >= back.below][-LONG_LIFE:]
    engine.held = np.zeros((len(ahead), TREND))
    engine.held[:, :3] = np.column_stack([ahead["time"], offsets_of(ahead), ahead["value"]])
    n = int(window["n"])
    if back.tables is not None:
        engine.seasons, engine.tables = back.seasons, back.tables
    if back.rows is not None:
        engine.rows, n = back.rows, int(back.window["n"])
    _set_streams(engine, back.streams)
    engine.curves = back.curves
    window["n"] = max(np.searchsorted(engine.rows["time"][:n], back.below), 1)
    window["newest"] = max(window["newest"], engine.kept[-1]["time"])
    engine.held_until = int(window["seen"]) + HELD_LIFE
    engine.checkpoints = alive[: alive.index(back)]
    _arm(engine)


def before_rewrite(engine: Engine) -> None:
    """Give the live checkpoints their own rows, and forget the rest."""
    window, leaps = engine.window, engine.stream["leaps"]
    engine.checkpoints = [each for each in engine.checkpoints if each.until > window["seen"]]
    for each in engine.checkpoints:
        if each.tables is None:  # format 1 shared these too
            each.seasons, each.tables = copy(engine.seasons), engine.tables.copy()
        if each.rows is None:
            each.rows, each.window["n"] = copy(engine.rows), window["n"]
    if not leaps["holding"] and window["seen"] > engine.held_until:
        engine.held = _NONE


def _add_checkpoint(engine: Engine, below: float, life: int) -> None:
    seen = int(engine.window["seen"])
    alive = [each for each in engine.checkpoints if each.until > seen]
    longest = sorted(alive, key=lambda each: each.until)[-1:]
    streams = copy(engine.streams)
    streams["counts"] = 0  # they are never undone, and a kind makes them up only after a batch
    shapes = copy(engine.seasons), engine.tables.copy()
    engine.checkpoints = [*longest, Checkpoint(below, seen + life, streams, engine.curves, *shapes)]
    _arm(engine)


def _arm(engine: Engine) -> None:
    """Tell the compiled loop which times might undo a leap."""
    window, leaps, checkpoints = engine.window, engine.stream["leaps"], engine.checkpoints
    leaps["undo_rows"] = max([0, *(each.until - window["seen"] for each in checkpoints)])
    if checkpoints:
        leaps["undo_from"] = checkpoints[0].window["newest"]
        leaps["undo_below"] = checkpoints[-1].below


def _start_again(engine: Engine) -> None:
    new = Engine.of(engine.options)
    _set_streams(engine, new.streams)
    engine.seasons, engine.curves = new.seasons, new.curves
    engine.checkpoints = []


def _set_streams(engine: Engine, streams: Records) -> None:
    """Take over a stream's record, but go on counting."""
    for name in ("counts", "refits"):
        streams[name] = engine.streams[name]
    engine.streams.view(np.uint8)[:] = streams.view(np.uint8)
