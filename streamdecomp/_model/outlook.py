"""What a stream says of a time without learning anything: forecasts, and the score of a value."""

from __future__ import annotations

import math
from datetime import date
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.results import Forecast
from streamdecomp._core import layout as w
from streamdecomp._fitting.report import new_lines
from streamdecomp._model.answers import Answers
from streamdecomp._model.curves import fill_trend
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import look, look_ahead
from streamdecomp._time.times import as_column

NO_BANDS = np.empty((0, w.BANDS))
_SEQUENCES, _TIMES = (list, np.ndarray), (float, int, date, str, np.datetime64)
_TAIL_WEIGHT = 0.185
"""Of the 5th and the 95th percentile in a mean, by Pearson and Tukey's three-point rule."""


def forecast_at(engine: Engine, times: Column, level: float, x: Any) -> Forecast:
    """A forecast for the user's times and regressors."""
    times = times if type(times) in _SEQUENCES else as_column(times)
    if engine.direct and engine.compiled and x is None and _is_lone(times):
        return _forecast_lone(engine, times, level)
    given, elapsed, offsets = engine.trial_clock.read_many(times)
    lines = new_lines(engine.options, elapsed, offsets, np.nan)
    bands = np.empty((len(lines), w.BANDS))
    forecast(engine, lines, bands, level, engine.options.read_x(x, len(lines)))
    lower, upper, mean = bands[:, w.LOWER], bands[:, w.UPPER], bands[:, w.MEAN]
    return Forecast._of(given, lines[:, w.EXPECTED].copy(), lower, upper, mean, level)


def _is_lone(times: Column) -> bool:
    """Whether this is one time, which can be read for much less than a column."""
    flat = type(times) is list or (type(times) is np.ndarray and times.ndim == 1)
    return flat and len(times) == 1 and isinstance(times[0], _TIMES)


def _forecast_lone(e: Engine, times: Column, level: float) -> Forecast:
    """The same where the core is all that a forecast needs, in the engine's own room."""
    line, band = e.line, e.band
    (line[w.TIME], line[w.OFFSET]), line[w.VALUE] = e.locate(times[0]), math.nan
    look(e.streams, e.seasons, e.tables, e.rows, e.scratch, e.lines, e.bands, level)
    found = np.array((line[w.EXPECTED], band[w.LOWER], band[w.UPPER], band[w.MEAN]))
    return Forecast._of(np.array(times), found[:1], found[1:2], found[2:3], found[3:], level)


def forecast(engine: Engine, lines: Floats, bands: Floats, level: float, x: Floats | None) -> None:
    """Fill in the lines' expected values, and `bands` unless empty, on the user's scale."""
    _look(engine, lines, bands, level, x)
    if engine.kind:
        engine.kind.present(lines, bands)
    if engine.options.transform.power is None:
        return
    inverse = engine.options.transform.inverse
    median = inverse(lines[:, w.EXPECTED])
    if len(bands):  # the inverse keeps quantiles, but not the mean
        tails = np.empty_like(bands)
        _look(engine, lines, tails, 0.9, x)
        ends = inverse(tails[:, w.LOWER]) + inverse(tails[:, w.UPPER])
        bands[:] = inverse(bands)
        bands[:, w.MEAN] = median + _TAIL_WEIGHT * (ends - 2 * median)
    lines[:, w.EXPECTED] = median


def peek(engine: Engine, time: float, offset: float, value: float, x: Floats | None) -> Answers:
    """One row's answer as the monitor would see it. The kind has yet to present it."""
    shown, value = engine.kind.peek(time, value, engine.clock) if engine.kind else (value, value)
    lines = np.zeros((1, w.PARTS + len(engine.seasons)))
    lines[0, : w.VALUE + 1] = time, offset, engine.options.transform.forward(value)
    columns = _look(engine, lines, NO_BANDS, 0.5, x)
    if not engine.compiled:
        fill_trend(engine, lines, learned=False)
    return Answers(lines, engine.options.periods, {"values": np.array([shown]), **columns})


def _look(
    engine: Engine, lines: Floats, bands: Floats, level: float, x: Floats | None
) -> dict[str, Floats]:
    driven = look_ahead(engine, lines, bands, level, x)
    if engine.kind:
        engine.kind.adjust(lines, bands)
    return driven.columns if driven else {}
