"""A model's options as the command line gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration

_OPTIONS = (
    "period|window|refit_every|refit_after|max_points|max_keys|idle|power|tz|trend|seasonal"
    "|save_every"
)


def in_flags(message: object) -> str:
    """A message from the library, with its options spelled as flags."""
    text = str(message).replace("multiplicative=True", "--multiplicative")
    return re.sub(rf"\b({_OPTIONS})=", lambda found: f"--{found[1].replace('_', '-')} ", text)


@storable("settings")
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field but `auto` is an option of `Decomposer`. None leaves that at its default."""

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

    @property
    def durations(self) -> list[Duration | None]:
        """What `ReadOptions.with_durations` needs."""
        widths = (getattr(each, "_durations", ()) for each in (self.trend, self.seasonal))
        return [*self.period, self.window, self.refit_every, *chain.from_iterable(widths)]

    def keywords(self) -> dict[str, Any]:
        """The arguments for `Decomposer`, or for `decompose` if none is about the stream."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        del given["auto"]
        given = {name: _as_given(value) for name, value in given.items() if value is not None}
        if not self.period and self.auto:
            given.pop("seasonal", None)
        return {**given, "period": list(map(_as_given, self.period)) or None}

    def conflicts(self, saved: Settings) -> list[str]:
        """How saved settings differ from these, in the words of the command line."""
        names = [field.name for field in fields(self) if field.name != "auto"]
        return [
            f"{saved._flag(name)}, not {self._flag(name)}"
            for name in names
            if self._meaning(name) != saved._meaning(name)
        ]

    def _meaning(self, name: str) -> object:
        return (self.auto, set(self.period)) if name == "period" else getattr(self, name)

    def _flag(self, name: str) -> str:
        value, flag = getattr(self, name), f"--{name.replace('_', '-')}"
        if name == "period":
            return " ".join(f"{flag} {each}" for each in value or ["auto" if self.auto else "none"])
        if name == "robust":
            return flag if value else "--no-robust"
        if value is None or value is False:
            return f"no {flag}"
        return flag if value is True else f"{flag} {value}"


def _as_given(value: object) -> object:
    """A duration in the form that the user typed, which is how an error should show it."""
    return (value.label or value.length) if isinstance(value, Duration) else value
