"""One row's answer as a `Point`."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.results import STATUSES, Point
from streamdecomp._core import layout as w
from streamdecomp._model.curves import fill_trend
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import look_ahead
from streamdecomp._time.times import TimeLike


def point_of(engine: Engine, time: TimeLike, value: float, line: Floats) -> Point:
    """An answered line, on the scale that the user sees."""
    transform = engine.options.transform
    raw, original = line.tolist(), transform.inverse(line).tolist()
    shown = original if transform.factors else raw
    trend, seasonal, score = shown[w.TREND], shown[w.SEASONAL], raw[w.SCORE]
    residual = value / trend / seasonal if transform.factors else raw[w.VALUE] - trend - seasonal
    residual = math.nan if math.isnan(score) else residual
    parts, status = tuple(shown[w.PARTS :]), STATUSES[int(raw[w.STATUS])]
    return Point(time, value, trend, seasonal, parts, residual, original[w.EXPECTED], score, status)


def peek(engine: Engine, time: TimeLike, value: float) -> Point:
    """The estimate for a time, and the score of a value there, with nothing learned."""
    scaled = engine.options.transform.forward(value)
    lines = np.zeros((1, w.PARTS + len(engine.seasons)))
    line = lines[0]
    line[w.TIME], line[w.OFFSET] = engine.clock.copy().read(time)
    line[w.VALUE] = scaled
    look_ahead(engine, lines)
    if not engine.compiled:
        fill_trend(engine, lines, learned=False)
    return point_of(engine, time, value, line)
