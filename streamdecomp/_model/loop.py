"""The loop that answers rows: compiled, and handing back to Python for what is rare."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import step
from streamdecomp._core.jit import unchecked
from streamdecomp._core.tuning import TOLERANCE
from streamdecomp._fitting.drivers import Driven
from streamdecomp._model import curves, leaps
from streamdecomp._model.drivers import Driver, align
from streamdecomp._model.engine import Engine
from streamdecomp._model.refit import refit
from streamdecomp._model.room import make_room

advance, look = unchecked(step.advance), unchecked(step.look_ahead)
_NO_BANDS = np.empty((0, w.BANDS))
_CHUNK = 512
"""How many lines ahead Python's components are evaluated, though a refit may replace them."""


def run(e: Engine, lines: Floats, code: int = w.DONE, x: Floats | None = None) -> dict[str, Floats]:
    """Learn and answer the lines, whose regressors are `x`. Returns the drivers' columns, if any.

    `code` is what `advance` returned, if it has made a start.
    """
    driver = Driver(e, lines, x) if e.driven else None
    while True:
        i, event = divmod(code, w.EVENTS)
        if event == w.REFIT:
            refit_now(e, TOLERANCE)
        elif event != w.DONE:
            _clear_the_way(e, lines[i], event)
        if i == len(lines):
            return driver.driven.columns if driver else {}
        if e.compiled and not driver:
            code = advance(e.streams, e.seasons, e.tables, e.rows, e.scratch, lines, i)
        else:
            code = _advance_chunk(e, lines, i, driver)


def look_ahead(
    e: Engine, lines: Floats, bands: Floats = _NO_BANDS, level: float = 0.5, x: Floats | None = None
) -> Driven | None:
    """Answer the lines without learning them, and fill in their `bands` if given."""
    driver = Driver(e, lines, x) if e.driven else None
    if not e.compiled:
        curves.fill_seasonals(e, lines)
    if driver:
        driver.fill(slice(None))
    look(e.streams, e.seasons, e.tables, e.rows, e.scratch, lines, bands, level)
    if not driver:
        return None
    driver.restore(slice(None))
    return driver.driven


def _advance_chunk(e: Engine, lines: Floats, start: int, driver: Driver | None) -> int:
    """`advance`, with Python's components filled in around it."""
    stop = start + _CHUNK
    if not e.compiled:
        curves.fill_seasonals(e, lines[start:stop])
    if driver:
        driver.fill(slice(start, stop))
        stop = driver.stop(slice(start, stop))
    code = advance(e.streams, e.seasons, e.tables, e.rows, e.scratch, lines[:stop], start)
    stop = code // w.EVENTS
    if driver:
        driver.restore(slice(start, stop))
    if not e.compiled:
        curves.fill_trend(e, lines[start:stop], learned=True)
    return stop * w.EVENTS + w.REFIT if driver and driver.note(slice(start, stop)) else code


def refit_now(engine: Engine, tolerance: float) -> None:
    if engine.checkpoints or len(engine.held):
        leaps.before_rewrite(engine)
    refit(engine, tolerance)


def _clear_the_way(engine: Engine, line: Floats, event: int) -> None:
    stream = engine.stream
    if event == w.FULL:
        leaps.before_rewrite(engine)
        make_room(engine)
        if engine.regressors and engine.regressors.count > 2 * len(engine.rows):
            align(engine)
    elif event == w.UNDO:
        leaps.undo(engine, float(line[w.TIME]))
    elif (waiting := leaps.leap(engine, line)) is not None:
        counts = stream["counts"].copy()  # these rows were counted when they came
        for row in np.pad(waiting, ((0, 0), (0, len(line) - w.TREND))):
            stream["leaps"]["mode"] = w.ACCEPT
            run(engine, row[None])
        stream["counts"], stream["leaps"]["mode"] = counts, w.ACCEPT
