"""The settings of alarms, and the alarm that a user receives."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np

from streamdecomp._state.storable import storable

_SENTENCES = {
    "spike": "spike to {value} at {raised}, where {expected} was expected",
    "dip": "dip to {value} at {raised}, where {expected} was expected",
    "shift": "lasting shift since {start}, now at {value} where {expected} was expected",
    "missed": "the usual swing to about {expected} is overdue at {raised}; the value is {value}",
    "stuck": "stuck at {value} since {start}, where it usually keeps changing",
    "silent": "silent since {start}, for longer than any usual gap; the last value was {value}",
}
_ENDED = {
    "spike": "the spike to {value} at {raised} ({expected} was expected)",
    "dip": "the dip to {value} at {raised} ({expected} was expected)",
    "shift": "the shift to {value} since {start} ({expected} was expected)",
    "missed": "the wait for the usual swing to about {expected}, overdue at {raised},",
    "stuck": "the run of values stuck at {value} since {start}",
    "silent": "the silence since {start}",
}


@storable("alarms")
@dataclass(frozen=True, kw_only=True)
class Alarms:
    """Settings for a model's alarms. `alarms=True` stands for the defaults.

    Args:
        sensitivity: Above 1 gives more alarms and earlier ones, and below 1 fewer. Try 2 or 0.5.
        direction: "up" or "down" ignores values that depart the other way. A stuck or silent
            sensor has no direction, and always raises an alarm.

    >>> Alarms(direction="up")
    Alarms(sensitivity=1.0, direction='up')
    """

    sensitivity: float = 1.0
    direction: Literal["both", "up", "down"] = "both"

    def __post_init__(self) -> None:
        given = self.sensitivity
        if isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 < given < np.inf:
            raise ValueError(f"sensitivity={given!r} must be a positive number, such as 0.5 or 2")
        if self.direction not in ("both", "up", "down"):
            raise ValueError(f"direction={self.direction!r} must be 'both', 'up' or 'down'")
        object.__setattr__(self, "sensitivity", float(given))


def read_alarms(given: bool | Alarms | None) -> Alarms | None:
    """The option `alarms`, checked. None means off."""
    if given is None or isinstance(given, Alarms):
        return given
    if not isinstance(given, bool | np.bool_):
        raise TypeError(
            f"alarms={given!r} must be True, False or settings such as Alarms(sensitivity=2)"
        )
    return Alarms() if given else None


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """One episode of trouble. It is reported when it is raised, and again when it ends.

    The two reports differ only in `end`, `settled` and `severity`. `str` gives a sentence.

    Attributes:
        kind: "spike", "dip", "shift", "missed", "stuck" or "silent".
        key: The sensor's key in a keyed collection, or None.
        start: When the trouble began, as far as can be told.
        raised: When there was enough evidence of it.
        end: When it was over, or None while the alarm is open.
        value: The value that raised the alarm. For a silent sensor, the last one.
        expected: What was expected in its place.
        severity: The evidence as a multiple of what an alarm needs, so 1 or more. When the alarm
            has ended, the most that it reached.
        settled: Whether it ended because the new level was accepted as normal.

    >>> print(Alarm(kind="dip", key="pump", start=7, raised=7, value=0, expected=41.5, severity=3))
    pump: dip to 0 at 7, where 41.5 was expected.
    """

    kind: str
    key: Any = None
    start: Any
    raised: Any
    end: Any = None
    value: float
    expected: float
    severity: float
    settled: bool = False
    _unix: bool = field(default=False, repr=False, compare=False)
    """Whether times that are numbers are Unix seconds, which a person reads better as dates."""

    def __str__(self) -> str:
        if self.end is None:
            sentence = _SENTENCES[self.kind]
        elif self.settled:
            sentence = _ENDED[self.kind] + " has lasted until {end}, and now counts as normal"
        else:
            sentence = _ENDED[self.kind] + " ended at {end}"
        digits = _digits_to_tell_apart(self.value, self.expected)
        sentence = sentence.format(
            **{name: _number(getattr(self, name), digits) for name in ("value", "expected")},
            **{name: self._time(getattr(self, name)) for name in ("start", "raised", "end")},
        )
        if self.key is None:
            return f"{sentence[0].upper()}{sentence[1:]}."
        return f"{self.key}: {sentence}."

    def _time(self, time: Any) -> str:
        if isinstance(time, np.datetime64):
            time = time.astype("datetime64[us]").item()
        elif self._unix and isinstance(time, int | float) and time > 0:
            time = datetime.fromtimestamp(float(time), UTC)
        return f"{time:.12g}" if isinstance(time, float) else str(time)


def _digits_to_tell_apart(value: float, expected: float) -> int:
    """Four significant digits, or as many as show two of the difference."""
    if not 0 < abs(value - expected) < abs(value):
        return 4
    return min(max(4, 2 + math.ceil(math.log10(abs(value / (value - expected))))), 10)


def _number(number: float, digits: int) -> str:
    return f"{number:.0f}" if 10**digits <= abs(number) < 1e15 else f"{number:.{digits}g}"
