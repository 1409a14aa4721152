"""A row's way through a stream: kind, transform, core, alarms, and back to the kind."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._kinds.kind import CORE, Samples
from streamdecomp._model import auto
from streamdecomp._model.answers import Answers
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import run
from streamdecomp._model.outlook import NO_BANDS


def answer(engine: Engine, lines: Floats, x: Floats | None = None) -> Answers:
    """Learn and answer lines, whose values are as the user gave them and passed `Options.check`.

    The lines are used up.
    """
    kind, transform = engine.kind, engine.options.transform
    given = np.isfinite(lines[:, w.VALUE]) if kind and engine.monitor else None
    samples = kind.read(lines, engine.clock) if kind else Samples(lines, lines[:, w.VALUE].copy())
    if transform.power is not None:
        samples.lines[:, w.VALUE] = transform.forward(samples.lines[:, w.VALUE])
    if samples.status is None:
        answers = _learn(engine, samples.lines, x)
    else:
        answers = _learn_samples(engine, samples, x)
    answers.columns["values"] = samples.values
    if engine.monitor:
        answers.columns["alarm"] = engine.monitor.observe(engine, _heard(answers.lines, given))
    if kind:
        kind.present(answers.lines, NO_BANDS)
    return answers


def _heard(lines: Floats, given: NDArray[np.bool_] | None) -> Floats:
    """For the monitor, a reading that a kind is unsure of is held. It is no sign of silence."""
    if given is not None and (unsure := given & (lines[:, w.STATUS] == w.MISSING)).any():
        lines = lines.copy()
        lines[unsure, w.STATUS] = w.HELD
    return lines


def _learn_samples(engine: Engine, samples: Samples, x: Floats | None) -> Answers:
    """Learn the lines of a kind that has its own say on the user's rows, and count only those."""
    assert engine.kind is not None
    assert samples.status is not None
    counts, rows, own = engine.stream["counts"].copy(), samples.rows, samples.status
    answers = _learn(engine, samples.lines, None if x is None else samples.spread(x))
    samples = samples._replace(lines=answers.lines)
    if rows is not None:
        answers = answers[rows]
        answers.lines[:, w.VALUE] = engine.options.transform.forward(samples.values)
    status = answers.lines[:, w.STATUS]
    status[:] = np.where(own == CORE, status, own)
    engine.kind.answer(answers.lines, samples)
    engine.stream["counts"] = counts + np.bincount(status.astype(np.intp), minlength=w.STATUSES)
    return answers


def _learn(engine: Engine, lines: Floats, x: Floats | None) -> Answers:
    """The core, between the pauses in which it may change its periods."""
    if engine.search is None:
        return _run(engine, lines, x)
    runs = []
    for rows in auto.stretches(engine, engine.search, lines[:, w.VALUE]):
        part = np.zeros((rows.stop - rows.start, w.PARTS + len(engine.seasons)))
        part[:, : w.TREND] = lines[rows, : w.TREND]
        runs.append(_run(engine, part, None if x is None else x[rows]))
    return Answers.join(runs)


def _run(engine: Engine, lines: Floats, x: Floats | None) -> Answers:
    columns = run(engine, lines, x=x)
    return Answers(lines, engine.options.periods, columns)
