"""The fitted components that Python evaluates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Curve
from streamdecomp._core.shapes import SHAPE, evaluate_shape
from streamdecomp._fitting.holidays import HolidayEffects
from streamdecomp._fitting.link import LogFit
from streamdecomp._fitting.problem import own_cycles
from streamdecomp._fitting.regressors import Effects
from streamdecomp._state.records import Record
from streamdecomp._state.storable import storable
from streamdecomp._time.calendar import cycles_of
from streamdecomp._time.durations import Duration


@storable("curves")
@dataclass(frozen=True)
class Curves:
    """What the estimators returned. None stands for one that the kernels fit, or for no fit yet."""

    trend: Any = None
    seasonals: tuple[Any, ...] = ()
    shifted: float = 0.0
    """The sum of the level shifts, which the trend's curve leaves out."""
    effects: Effects | None = None
    holidays: HolidayEffects | None = None
    link: LogFit | None = None
    """Under the log link, where all the others are on the log scale."""


def evaluate(curve: Curve, at: Floats) -> Floats:
    """A curve's values, checked."""
    return checked(curve(at), len(at), curve)


def checked(given: object, count: int, curve: object) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.shape not in ((), (count,)) or not np.isfinite(values).all():
        raise ValueError(
            f"the fitted curve {curve!r} must give one finite number for each of {count} points, "
            f"but gave {values!r}"
        )
    return values if values.ndim else np.full(count, values)


def part_at(season: Record, tables: Floats, curve: Any, period: Duration, wall: Floats) -> Floats:
    """A period's part at wall-clock times: from its curve if it has one, or else its tables."""
    if curve is not None:
        return evaluate(curve, cycles_of(wall, period))
    part = np.zeros(len(wall))
    if season["knots"]:
        evaluate_shape(season, own_cycles(season, wall), tables[SHAPE], part)
    return part
