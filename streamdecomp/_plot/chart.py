"""What a picture or a page shows of one series, whichever library draws it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.alarms import Alarm
from streamdecomp._base.arrays import Floats
from streamdecomp._base.transform import Transform
from streamdecomp._plot.scale import Scale
from streamdecomp._time.times import Kind, read_times
from streamdecomp._time.zones import offsets_at

if TYPE_CHECKING:
    from streamdecomp._base.results import Decomposition, Forecast

LARGEST = 1e300
"""Larger numbers overflow an axis."""
_FLATTENS = 5
"""An outlier flattens a panel if it is this many times the ordinary range beyond that range."""
_LATELY = 200
"""A period counts as dropped if it had no part in this many of the last rows."""
NUMBERS = ("value", "trend", "seasonal", "residual", "expected", "score")
UNPLACED = ("held", "late", "missing")
"""The statuses of rows that did not move the stream on."""


def parts_of(result: Decomposition) -> dict[str, Floats]:
    """Each period's, each regressor's and the holidays' own share, by a chart's name for it."""
    return {
        **{f"seasonal_{p}": s for p, s in zip(result.periods, result.seasonals, strict=False)},
        **{f"effect_{name}": part for name, part in result.effects.items()},
        **({} if result.holiday is None else {"holiday": result.holiday}),
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """The rows of one series, and what goes with them."""

    title: str = ""
    seconds: Floats
    """The times, as `read_times` gives them."""
    kind: Kind
    zone: str | None = None
    """Whose clock aware times are shown on. By default UTC."""
    columns: Mapping[str, Floats]
    """`NUMBERS`, and the parts: `seasonal_PERIOD`, `holiday` and `effect_REGRESSOR`."""
    status: NDArray[np.str_]
    scale: Scale = field(default_factory=Scale)
    alarms: Sequence[Alarm] = ()
    """With their times in `seconds`."""
    forecast: Forecast | None = None

    @classmethod
    def of(cls, result: Decomposition, title: str = "") -> Self:
        _, seconds, kind, style = read_times(result.times)
        zone, transform = style.partition(" ")[2], Transform.of(result.multiplicative, result.power)
        alarms = [  # a result knows where each was raised, but not how it went on
            Alarm(
                kind=str(result.alarm[row]),
                **dict.fromkeys(("start", "raised", "end"), seconds[row]),
                value=result.values[row],
                expected=result.expected[row],
                severity=math.nan,
            )
            for row in np.flatnonzero(result.alarm)
        ]
        return cls(
            title=title,
            seconds=seconds,
            kind=kind,
            zone=zone if zone[:1].isalpha() else None,
            columns={
                "value": result.values,
                **{name: getattr(result, name) for name in NUMBERS[1:]},
                **parts_of(result),
            },
            status=result.status,
            scale=Scale(transform, log_link=result.link == "log"),
            alarms=alarms,
        )

    @classmethod
    def empty(cls, kind: Kind) -> Self:
        nothing = np.empty(0)
        columns = dict.fromkeys(NUMBERS, nothing)
        return cls(seconds=nothing, kind=kind, columns=columns, status=nothing.astype(str))

    def __len__(self) -> int:
        return len(self.seconds)

    def take(self, rows: slice | NDArray[Any]) -> Self:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, seconds=self.seconds[rows], columns=columns, status=self.status[rows])

    def tidy(self) -> Self:
        """The rows that have a value, in order of time.

        Held rows that the feed never reached are left out, and so are late ones from before its
        start, since one wrong clock would squeeze all other rows into a sliver.
        """
        kept = np.isfinite(self.columns["value"]) & (self.status != "missing")
        if (placed := self.seconds[~np.isin(self.status, UNPLACED)]).size:
            kept &= (placed.min() <= self.seconds) & (self.seconds <= placed.max())
        rows = np.flatnonzero(kept)
        return self.take(rows[np.argsort(self.seconds[rows], kind="stable")])

    def wall(self, seconds: Floats) -> Floats:
        """Times as the chart's clock shows them."""
        zoned = self.kind == "aware" and self.zone is not None
        return seconds + offsets_at(str(self.zone), seconds) if zoned else seconds

    @property
    def clock(self) -> str:
        """The name of that clock, if it has one."""
        return (self.zone or "UTC") if self.kind == "aware" else ""

    def parts(self, component: str) -> dict[str, Floats]:
        """The parts of "seasonal" by period, or of "effect" by regressor, that this series has."""
        prefix = f"{component}_"
        return {
            name.removeprefix(prefix): column
            for name, column in self.columns.items()
            if name.startswith(prefix) and (np.abs(column - self.scale.neutral) > 0).any()
        }

    def panels(self) -> dict[str, str]:
        """The column of each panel under the values, by the panel's label."""
        in_use = self.take(slice(-_LATELY, None)).parts("seasonal")
        apart = {f"seasonal, {period}": f"seasonal_{period}" for period in in_use}
        if (np.abs(self.columns.get("holiday", np.nan) - self.scale.neutral) > 0).any():
            apart["holidays"] = "holiday"
        # The total also holds periods that were dropped.
        parts = [self.columns[name] for name in apart.values()]
        total = {} if apart and self._adds_up(parts) else {"seasonal": "seasonal"}
        return {
            "trend": "trend",
            **({**apart, **total} if len(apart) > 1 else {"seasonal": "seasonal"}),
            **{f"effect of {name}": f"effect_{name}" for name in self.parts("effect")},
            "residual": "residual",
        }

    def band(self) -> tuple[Floats, Floats]:
        """The lower and upper edge of the expected band at each row."""
        value, expected, score = (self.columns[name] for name in ("value", "expected", "score"))
        lower, upper = self.scale.band(value, expected, score)
        warm = self.status != "warming_up"
        return np.where(warm, lower, np.nan), np.where(warm, upper, np.nan)

    def gaps(self) -> NDArray[np.intp]:
        """The rows that follow a step well beyond the usual ones. One lost row makes no gap."""
        steps = np.diff(self.seconds)
        if not (steps > 0).any():
            return np.empty(0, dtype=np.intp)
        return np.flatnonzero(steps > 2.5 * np.quantile(steps[steps > 0], 0.9, method="lower")) + 1

    def sight(self, name: str) -> tuple[float, float]:
        """Where a panel cuts off the outliers that would flatten it: just beyond all other rows."""
        column = np.clip(self.columns[name], -LARGEST, LARGEST)
        ordinary = np.isfinite(column) & ~np.isin(self.status, ("outlier", *UNPLACED))
        if len(self) > 8:  # a stream cannot judge its first two rows
            ordinary[:2] &= self.status[:2] != "warming_up"
        if not ordinary.any():
            return -LARGEST, LARGEST
        low, high = column[ordinary].min(), column[ordinary].max()
        reach = _FLATTENS * (high - low) or max(abs(high), 1.0)
        shown = column[(low - reach <= column) & (column <= high + reach)]
        margin = 0.3 * (np.ptp(shown) or reach)
        return float(shown.min() - margin), float(shown.max() + margin)

    def _adds_up(self, parts: list[Floats]) -> bool:
        with np.errstate(all="ignore"):
            total = self.scale.combine(parts)
            rest, size = self.columns["seasonal"] - total, np.abs(total - self.scale.neutral).max()
            return not (np.abs(rest) > 0.01 * size).any()


def retimed(alarm: Alarm, convert: Callable[[Any], Any]) -> Alarm:
    """An alarm with each of its times converted."""
    end = None if alarm.end is None else convert(alarm.end)
    return replace(alarm, start=convert(alarm.start), raised=convert(alarm.raised), end=end)
