"""A model's options as the command line gives them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any

from streamdecomp._base.alarms import Alarms
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration

STREAM_ONLY = ("window", "refit_every", "refit_after", "max_points", "alarms")
"""The options that `decompose` lacks."""

_OPTION = re.compile(
    r"\b(period|window|refit_every|refit_after|max_points|max_keys|idle|power|tz|trend|seasonal"
    r"|save_every|kind|per|bounds|regressors|holidays|link|family|horizon|level|recent|warm_up"
    r"|every|tolerance)="
)
_RESPELLED = {
    r"\b(multiplicative|alarms)=True": r"--\1",
    r"\b(kind|link|family|period)=['\"]([a-z_]+)['\"]": r"\1=\2",
    r"\bbounds=\(([^,()]+), ([^,()]+)\)": r"bounds=\1,\2",
    r"\b(sensitivity|direction)=": r"--alarm-\1 ",
}


def in_flags(message: object) -> str:
    """A message from the library, with its options spelled as flags."""
    text = str(message)
    for pattern, spelling in _RESPELLED.items():
        text = re.sub(pattern, spelling, text)
    return _OPTION.sub(lambda found: f"--{found[1].replace('_', '-')} ", text)


def period_flags(periods: Iterable[object]) -> str:
    """Periods as the flags that would give them."""
    return " ".join(f"--period {period}" for period in list(periods) or ["none"])


@storable("settings")
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field but `auto` is an option of `Decomposer`, with the same meaning by default."""

    period: tuple[Duration, ...] = ()
    auto: bool = False
    """Whether the periods are to be found from the data."""
    window: Duration | None = None
    refit_every: Duration | None = None
    refit_after: int | None = None
    max_points: int | None = None
    trend: Any = None
    seasonal: Any = None
    multiplicative: bool = False
    power: float | None = None
    robust: bool = True
    tz: str | None = None
    kind: str = "gauge"
    per: Duration | None = None
    bounds: tuple[float | None, float | None] | None = None
    regressors: tuple[str, ...] = ()
    holidays: tuple[str, ...] = ()
    """Codes and ISO dates, sorted."""
    link: str = "identity"
    family: str | None = None
    alarms: Alarms | None = None

    @property
    def durations(self) -> list[Duration | None]:
        """What `ReadOptions.with_durations` needs."""
        widths = (getattr(each, "_durations", ()) for each in (self.trend, self.seasonal))
        return [*self.period, self.window, self.refit_every, self.per, *chain.from_iterable(widths)]

    @property
    def extra_columns(self) -> list[str]:
        """Those that are written after the status."""
        return ["effect"] * bool(self.regressors) + ["alarm"] * bool(self.alarms)

    def for_times(self, kind: str) -> Settings:
        """These settings for a batch's kind of times.

        Aware times reach a model as Unix seconds. It knows them from other numbers only by a
        duration with a unit, or by a zone.
        """
        known = self.tz or any(each and each.has_unit for each in self.durations)
        return replace(self, tz="UTC") if kind == "aware" and not known else self

    def keywords(self, *, stream: bool = True) -> dict[str, Any]:
        """The arguments for `Decomposer`, or without `stream` for `decompose`."""
        given = {
            field.name: _as_given(getattr(self, field.name))
            for field in fields(self)
            if getattr(self, field.name) != field.default
            and field.name != "auto"
            and (stream or field.name not in STREAM_ONLY)
        }
        periods = list(map(_as_given, self.period)) or ("auto" if self.auto else None)
        return given | {"period": periods}

    def conflicts(self, saved: Settings) -> list[str]:
        """How saved settings differ from these, in the words of the command line."""
        names = [field.name for field in fields(self) if field.name != "auto"]
        return [
            f"{saved._flag(name)}, not {self._flag(name)}"
            for name in names
            if self._meaning(name) != saved._meaning(name)
        ]

    def _meaning(self, name: str) -> object:
        if name == "period":
            return self.auto, set(self.period)
        return set(self.regressors) if name == "regressors" else getattr(self, name)

    def _flag(self, name: str) -> str:
        value, flag = getattr(self, name), f"--{name.replace('_', '-')}"
        if name == "period":
            return period_flags(["auto"] if self.auto else value)
        if name == "robust":
            return flag if value else "--no-robust"
        if value is None or value is False or value == ():
            return f"no {flag}"
        if isinstance(value, Alarms) and value != Alarms():
            return in_flags(f"{flag} sensitivity={value.sensitivity:g} direction={value.direction}")
        if isinstance(value, tuple):
            return f"{flag} {','.join(map(str, value[:8]))}{',...' * (len(value) > 8)}"
        return flag if value is True or isinstance(value, Alarms) else f"{flag} {value}"


def _as_given(value: object) -> object:
    """A duration in the form that the user typed, which is how an error should show it."""
    return (value.label or value.length) if isinstance(value, Duration) else value
