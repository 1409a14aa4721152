"""The loop that answers rows: compiled, and handing back to Python for what is rare."""

from __future__ import annotations

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import outlook, step
from streamdecomp._core.jit import unchecked
from streamdecomp._fitting.report import new_lines
from streamdecomp._model import curves, leaps
from streamdecomp._model.engine import Engine
from streamdecomp._model.refit import SCHEDULED, refit
from streamdecomp._model.room import make_room

advance, _forecast = unchecked(step.advance), unchecked(outlook.forecast)
_CHUNK = 512
"""How many lines ahead other estimators' curves are evaluated, though a refit may replace them."""


def run(e: Engine, lines: Floats, code: int = w.DONE) -> None:
    """Learn and answer the lines. `code` is what `advance` returned, if it has made a start."""
    while True:
        i, event = divmod(code, w.EVENTS)
        if event == w.REFIT:
            refit_now(e, SCHEDULED)
        elif event != w.DONE:
            _clear_the_way(e, lines[i], event)
        if i == len(lines):
            return
        part = lines
        if not e.compiled:
            part = lines[: i + _CHUNK]
            curves.fill_seasonals(e, part[i:])
        code = advance(e.states, e.tracks, e.horizons, e.seasons, e.tables, e.rows, part, i)
        if not e.compiled:
            curves.fill_trend(e, part[i : code // w.EVENTS], learned=True)


def look_ahead(e: Engine, lines: Floats, level: float) -> None:
    """Answer the lines without learning them, as the kernel `forecast` does."""
    if not e.compiled:
        curves.fill_seasonals(e, lines)
    _forecast(e.states, e.tracks, e.horizons, e.seasons, e.tables, e.rows, lines, level)


def refit_now(engine: Engine, tolerance: float) -> None:
    if engine.checkpoints or len(engine.held):
        leaps.before_rewrite(engine)
    refit(engine, tolerance)


def _clear_the_way(engine: Engine, line: Floats, event: int) -> None:
    state = engine.state
    if event == w.FULL:
        leaps.before_rewrite(engine)
        make_room(engine)
    elif event == w.UNDO:
        leaps.undo(engine, float(line[w.TIME]))
    elif (waiting := leaps.leap(engine, line)) is not None:
        counts = state["counts"].copy()  # these rows were counted when they came
        for row in new_lines(engine.options, *waiting.T):
            state["mode"] = w.ACCEPT
            run(engine, row[None])
        state["counts"], state["mode"] = counts, w.ACCEPT
