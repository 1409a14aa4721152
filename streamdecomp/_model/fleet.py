"""The rows of many streams at once: in one kernel and on several cores, where the options allow.

Each stream gets the very numbers that `stages.answer` would give it alone.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._core import fleet
from streamdecomp._core import layout as w
from streamdecomp._core.stream import SCRATCH
from streamdecomp._model import stages
from streamdecomp._model.answers import Answers
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import run
from streamdecomp._state.records import Records, new

Places: TypeAlias = NDArray[np.intp]

MANY_STREAMS, MANY_ROWS = 32, 100_000
"""A batch with fewer of both would not repay the time that the kernel takes to compile."""
ROWS_A_CORE = 4000
"""A thread costs as much as a few hundred rows."""


def answer(engines: Sequence[Engine], lines: Floats, edges: Places, x: Floats | None) -> Answers:
    """Learn and answer lines, of which engine k has those from `edges[k]` up to `edges[k + 1]`.

    The engines were given the same options. The lines have no columns for periods yet.
    """
    first = engines[0]
    many = len(engines) >= MANY_STREAMS or (len(engines) > 1 and len(lines) >= MANY_ROWS)
    python = first.driven or first.kind or not first.compiled or numba.config.DISABLE_JIT
    if python or not many:
        spans = (slice(*pair) for pair in pairwise(edges.tolist()))
        return Answers.join(
            [_alone(e, lines, rows, x) for e, rows in zip(engines, spans, strict=True)]
        )
    if first.search is None:
        return _together(engines, lines, edges)
    return _by_periods(engines, lines, edges)


def _alone(engine: Engine, lines: Floats, rows: slice, x: Floats | None) -> Answers:
    return stages.answer(engine, _widened(lines[rows], engine), None if x is None else x[rows])


def _widened(lines: Floats, engine: Engine) -> Floats:
    wide = np.zeros((len(lines), w.PARTS + len(engine.seasons)))
    wide[:, : lines.shape[1]] = lines
    return wide


def _by_periods(engines: Sequence[Engine], lines: Floats, edges: Places) -> Answers:
    """Under "auto": streams with the same periods go together, unless their search is due."""
    valid = np.add.reduceat(np.isfinite(lines[:, w.VALUE]), edges[:-1], dtype=np.intp).tolist()
    alike, runs, done = defaultdict(list), [], []
    for k, engine in enumerate(engines):
        assert engine.search is not None
        if engine.search.wait >= valid[k]:
            engine.search.wait -= valid[k]
            alike[engine.options.periods].append(k)
        else:
            runs.append(_alone(engine, lines, slice(edges[k], edges[k + 1]), None))
            done.append(np.arange(edges[k], edges[k + 1]))
    for members in alike.values():
        sizes = np.diff(edges)[members]
        own = np.append(0, sizes.cumsum())
        done.append(np.arange(own[-1]) + np.repeat(edges[members] - own[:-1], sizes))
        runs.append(_together([engines[k] for k in members], lines[done[-1]], own))
    return Answers.join(runs)[np.concatenate(done).argsort()]


def _together(engines: Sequence[Engine], lines: Floats, edges: Places) -> Answers:
    """The kernel takes each stream as far as it can, Python clears the way, and so on."""
    first, lines = engines[0], _widened(lines, engines[0])
    answers = Answers(lines, first.options.periods, {"values": lines[:, w.VALUE].copy()})
    lines[:, w.VALUE] = first.options.transform.forward(lines[:, w.VALUE])
    waiting, codes, stops = engines, edges[:-1] * w.EVENTS, edges[1:]
    while waiting:
        _advance(waiting, codes, stops, lines)
        for k in np.flatnonzero(codes % w.EVENTS).tolist():
            line, event = divmod(code := int(codes[k]), w.EVENTS)
            line += event != w.REFIT  # which alone comes after its line
            run(waiting[k], lines[:line], code)
            codes[k] = line * w.EVENTS
        left = np.flatnonzero(codes < stops * w.EVENTS)
        waiting, codes, stops = [waiting[k] for k in left.tolist()], codes[left], stops[left]
    if first.monitor:
        spans = zip(engines, pairwise(edges.tolist()), strict=True)
        kinds = [e.monitor.observe(e, lines[a:b]) for e, (a, b) in spans if e.monitor]
        answers.columns["alarm"] = np.concatenate(kinds)
    return answers


def _advance(engines: Sequence[Engine], codes: Places, stops: Places, lines: Floats) -> None:
    """Run the kernel, with the streams shared out among the cores by their rows."""
    first = engines[0]
    like = first.streams, first.seasons, first.tables, first.rows
    places = np.frombuffer(b"".join(map(_place, engines)), fleet.PLACE)
    # A refit in the middle of a leap in time must first copy what it changes.
    may_refit = np.array([not (e.checkpoints or len(e.held)) for e in engines])

    def work(share: slice) -> None:
        room = np.empty(fleet.room_needed(places[share], len(first.seasons)))
        chosen = places[share], may_refit[share], codes[share], stops[share]
        fleet.advance_all(*like, *chosen, lines, new(SCRATCH), room.ctypes.data)

    load = (stops - codes // w.EVENTS).cumsum()
    cores = min(numba.config.NUMBA_NUM_THREADS, int(load[-1]) // ROWS_A_CORE)
    if cores < 2:
        work(slice(None))
        return
    cuts = {
        0,
        len(engines),
        *load.searchsorted(np.arange(1, cores) * load[-1] / cores, "right").tolist(),
    }
    with ThreadPoolExecutor(cores, "streamdecomp") as pool:
        list(pool.map(work, (slice(*pair) for pair in pairwise(sorted(cuts)))))


def _place(e: Engine) -> bytes:
    """An engine's PLACE record. It is kept with the arrays that it points to, which keeps them."""
    place: bytes
    place, streams, seasons, tables, rows = e.place
    if not (
        rows is e.rows and tables is e.tables and seasons is e.seasons and streams is e.streams
    ):
        arrays: tuple[Records, ...] = e.streams, e.seasons, e.tables, e.rows
        numbers = [*(array.ctypes.data for array in arrays), e.tables.shape[2], len(e.rows)]
        place = np.array(numbers, np.int64).tobytes()
        e.place = place, *arrays
    return place
