"""What the adapters and the command line may ask of a model, beyond its public methods."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats, read_value
from streamdecomp._base.results import Point
from streamdecomp._core import layout as w
from streamdecomp._fitting.knots import sorted_steps
from streamdecomp._kinds.on_change import OnChange
from streamdecomp._model import outlook
from streamdecomp._model.answers import Answers
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import look, look_ahead
from streamdecomp._model.options import Options
from streamdecomp._model.points import direct_point, point_of
from streamdecomp._time.clock import Clock
from streamdecomp._time.times import TimeLike


def new_model(options: Options) -> Decomposer:
    return Decomposer._from_engine(Engine.of(options))


def options_of(model: Decomposer) -> Options:
    """The options as they were given, whatever periods have been found since."""
    return model._engine.options.as_given


def clock_of(model: Decomposer) -> Clock:
    """The model's own clock. Read times on a copy of it."""
    return model._engine.clock


def keeps_time_like(model: Decomposer, clock: Clock) -> bool:
    """Whether a time that this clock has read means the same to the model."""
    own = model._engine.clock
    return own.zone == clock.zone and own.kind == clock.kind


def seen(model: Decomposer) -> int:
    """How many rows the core has learned, and so whether it can forecast."""
    return int(model._engine.window["seen"])


def spacing(model: Decomposer) -> float:
    """The median step between the newest rows, or 0 if there is none yet."""
    steps = sorted_steps(model._engine.kept["time"])
    return float(steps[len(steps) // 2]) if len(steps) else 0.0


def recent_times(model: Decomposer, count: int = 1_000) -> Floats:
    """The elapsed times of the newest rows in the window, which end with that of `last_time`."""
    engine = model._engine
    if not engine.window["seen"]:
        return np.empty(0)
    newest = engine.kind.time if isinstance(engine.kind, OnChange) else engine.window["newest"]
    times = np.sort(engine.kept["time"][-count:])
    return np.append(times[times < newest], newest)


def accepts(model: Decomposer, values: Floats | float) -> np.bool_ | NDArray[np.bool_]:
    """Which values `update` would take."""
    return model._engine.options.accepts(values)


def expect(
    model: Decomposer, elapsed: float, offset: float, level: float | None = None, x: Any = None
) -> tuple[float, float, float]:
    """`forecast` for one time that a clock has read: expected, lower and upper.

    Without a level the interval is not worked out, and is NaN.
    """
    e = model._engine
    line, band, bands = e.line, e.band, outlook.NO_BANDS if level is None else e.bands
    line[w.TIME], line[w.OFFSET], line[w.VALUE] = elapsed, offset, math.nan
    if e.direct and e.compiled and x is None:
        look(e.streams, e.seasons, e.tables, e.rows, e.scratch, e.lines, bands, level or 0.5)
    else:
        outlook.forecast(e, e.lines, bands, level or 0.5, e.options.read_x(x, None))
    if level is None:
        return line[w.EXPECTED], math.nan, math.nan
    return line[w.EXPECTED], band[w.LOWER], band[w.UPPER]


def peek(model: Decomposer, time: TimeLike, value: float | None = None, x: Any = None) -> Point:
    """The estimate for a time, and the score of a value there, with nothing learned."""
    engine = model._engine
    if engine.direct and engine.compiled and x is None:
        line, value = engine.line, value if type(value) is float else read_value(value)
        (line[w.TIME], line[w.OFFSET]), line[w.VALUE] = engine.locate(time), value
        look_ahead(engine, engine.lines)
        return direct_point(time, value, line.tolist())
    answers = _peek(engine, time, value, x)
    if engine.kind:
        engine.kind.present(answers.lines, outlook.NO_BANDS)
    return point_of(engine.options, time, answers)


def alarm_score(model: Decomposer, time: TimeLike, value: float | None, x: Any = None) -> float:
    """How alarming a row would be, from 0 to 1, and above 0.5 if it would raise an alarm."""
    engine = model._engine
    assert engine.monitor is not None
    return engine.monitor.score(_peek(engine, time, value, x).lines)


def _peek(engine: Engine, time: TimeLike, value: float | None, x: Any) -> Answers:
    elapsed, offset = engine.locate(time)
    return outlook.peek(engine, elapsed, offset, read_value(value), engine.options.read_x(x, None))
