"""`period="auto"`: a stream pauses now and then for its search, and may then change periods."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._classical.periods import as_duration
from streamdecomp._core.window import offsets_of
from streamdecomp._fitting.report import new_lines
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import refit_now, run
from streamdecomp._model.refit import ON_DEMAND
from streamdecomp._model.search import Search
from streamdecomp._time import zones
from streamdecomp._time.durations import Duration

_LONGEST_WAIT = 512


def stretches(engine: Engine, search: Search, values: Floats) -> Iterator[slice]:
    """The rows between pauses. The caller learns each stretch before it asks for the next.

    A pause comes before a row, so that the periods after a call are those of its last row.
    """
    valid = np.flatnonzero(np.isfinite(values))
    start = done = 0
    while len(valid) - done > search.wait:
        done += search.wait
        end, search.wait = int(valid[done]), 0
        if end > start:
            yield slice(start, end)
        _pause(engine, search)
        start = end
    search.wait -= len(valid) - done
    yield slice(start, len(values))


def _pause(engine: Engine, search: Search) -> None:
    """Bring the history up to date, and review the periods if that is due."""
    options, rows = engine.options, engine.kept
    search.history.add(rows["time"], rows["value"])
    search.note(float(engine.stream["detector"]["spread"]))
    # A leap in time that may yet be undone is waited out.
    if search.rows_to_review() <= 0 and not _in_leap(engine):
        longest = options.window.length / 2 if options.window else math.inf
        found = [
            as_duration(length, engine.clock)
            for length in search.review(engine.clock)
            if length <= longest
        ]
        if tuple(found) != options.periods:
            _relearn(engine, search, tuple(found))
    # The history must catch up before rows leave the window.
    search.plan(min(max(search.rows_to_review(), 1), len(engine.kept) // 2 + 1, _LONGEST_WAIT))


def _in_leap(engine: Engine) -> bool:
    seen, holding = engine.window["seen"], engine.stream["leaps"]["holding"]
    return holding or any(0 < checkpoint.until - seen <= 4 for checkpoint in engine.checkpoints)


def _relearn(engine: Engine, search: Search, periods: tuple[Duration, ...]) -> None:
    """Learn the kept rows afresh with other periods. The counts and the other stages go on."""
    options, rows = engine.options.using(periods), engine.kept
    start = rows["time"][-1] - options.window_length if periods else rows["time"][0]
    times, values = search.history.rows(start, rows["time"][0])
    zone, rows = engine.clock.zone, rows[rows["time"] >= start]
    offsets = zones.offsets_at(zone, times) if zone and len(times) else np.zeros(len(times))
    lines = np.vstack(
        [
            new_lines(options, times, offsets, values),
            new_lines(options, rows["time"], offsets_of(rows), rows["value"]),
        ]
    )
    fresh = Engine.of(options)
    fresh.warned, fresh.hint_due = True, math.inf  # the history has thinned the oldest rows
    fresh.regressors = engine.regressors
    run(fresh, lines)
    refit_now(fresh, ON_DEMAND)
    engine.take_core(fresh)
