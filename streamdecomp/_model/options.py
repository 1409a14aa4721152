"""A stream's options, checked."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.alarms import Alarms, read_alarms
from streamdecomp._base.arrays import Floats
from streamdecomp._base.regressors import read_x
from streamdecomp._base.transform import Transform
from streamdecomp._core.tuning import FIRST_HALF_LIFE, WINDOW_CYCLES
from streamdecomp._fitting.method import Method, SeasonalLike, read_count, read_method
from streamdecomp._kinds.angle import Angle
from streamdecomp._kinds.counter import Counter
from streamdecomp._kinds.kind import Kind
from streamdecomp._kinds.on_change import OnChange
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import Duration, DurationLike, PeriodLike, read_duration
from streamdecomp.seasonal import CyclicSpline

KindName: TypeAlias = Literal["gauge", "counter", "on_change", "angle"]
Bounds: TypeAlias = tuple[float | None, float | None]
MAX_POINTS = 100_000
_FEWEST_POINTS = 16
_COUNTS = Transform(0.5)
"""It accepts the same values as Poisson errors do."""


@storable("options", shared=True)
@dataclass(frozen=True, kw_only=True)
class Options(Method):
    """The options as the user gave them, with None for a default.

    Under `auto`, though, `periods` and `seasonals` are those in use.
    """

    window: Duration | None
    refit_every: Duration | None
    refit_after: int | None
    max_points: int
    auto: bool = False
    auto_seasonal: Any = None
    """The estimator for each period that is found."""
    kind: KindName = "gauge"
    per: Duration | None = None
    bounds: Bounds | None = None
    alarms: Alarms | None = None

    @property
    def as_given(self) -> Options:
        return self.using(()) if self.auto else self

    def using(self, periods: tuple[Duration, ...]) -> Options:
        """These options with the periods that were found."""
        if periods == self.periods:
            return self
        return replace(self, periods=periods, seasonals=(self.auto_seasonal,) * len(periods))

    @property
    def durations(self) -> list[Duration | None]:
        found = getattr(self.auto_seasonal, "_durations", ())
        return [*super().durations, *found, self.window, self.refit_every, self.per]

    @property
    def window_length(self) -> float:
        """16 cycles of the longest period, or as few as 4 where it dwarfs the shortest."""
        if self.window is not None:
            return self.window.length
        if not self.periods:
            return math.inf  # until the spacing is known
        lengths = [period.length for period in self.periods]
        return max(4 * max(lengths), WINDOW_CYCLES * min(max(lengths), 7 * min(lengths)))

    @property
    def limits(self) -> tuple[float, float] | None:
        """The bounds on the core's scale, infinite where open; or None for the default floor."""
        bounds = self.bounds or {"counter": (0.0, None), "angle": (None, None)}.get(self.kind)
        bounds = bounds or ((0.0, None) if self.link == "log" else None)
        if bounds is None:
            return None
        low, high = (
            side if b is None or not self.transform.accepts(b) else float(self.transform.forward(b))
            for b, side in zip(bounds, (-math.inf, math.inf), strict=True)
        )
        return low, high

    def accepts(self, values: Floats | float) -> np.bool_ | NDArray[np.bool_]:
        """Which values `check` lets through. A counter's transform is of its rates."""
        scale = _COUNTS if self.family == "poisson" else self.transform
        return scale.accepts(np.asarray(values)) | (self.kind == "counter")

    def check(self, values: Floats | float) -> None:
        """Refuse values that cannot be learned, before anything has changed."""
        if self.family == "poisson" and not np.all(accepted := self.accepts(values)):
            raise ValueError(
                f"the value {np.ravel(values)[np.argmin(accepted)]:g} is negative, which a count "
                "of family='poisson' cannot be; pass None for it, or use family='gaussian'"
            )
        positive = type(values) is float and values > 0
        if self.transform.power is not None and not positive and not np.all(self.accepts(values)):
            self.transform.forward(np.asarray(values))

    def read_x(self, x: Any, count: int | None) -> Floats | None:
        """The regressors of `count` rows, or of one row if that is None, as an array by row."""
        return None if x is None and not self.regressors else read_x(self.regressors, x, count)

    def new_kind(self) -> Kind | None:
        if self.kind == "counter":
            return Counter(self.per.length if self.per else None)
        if self.kind == "on_change":
            return OnChange.of(self.periods, self.window_length, self.robust)
        return Angle() if self.kind == "angle" else None


def read_options(
    period: PeriodLike,
    *,
    seasonal: SeasonalLike = None,
    window: DurationLike | None = None,
    refit_every: DurationLike | None = None,
    refit_after: int | None = None,
    max_points: int | None = None,
    kind: KindName = "gauge",
    per: DurationLike | None = None,
    bounds: Bounds | None = None,
    alarms: bool | Alarms | None = None,
    **shared: Any,
) -> Options:
    """`shared` has the rest of `read_method`'s arguments."""
    auto = _is_auto(period, seasonal)
    # A stand-in for the periods to be found lets their estimator be checked now.
    method = read_method("1d" if auto else period, seasonal=seasonal, **shared)
    if method.link == "log":  # the kernels' shapes are additive, so the default must be named
        default = CyclicSpline(half_life=FIRST_HALF_LIFE)
        method = replace(method, seasonals=tuple(each or default for each in method.seasonals))
    if kind not in get_args(KindName):
        raise ValueError(f"kind={kind!r} must be 'gauge', 'counter', 'on_change' or 'angle'")
    options = Options(
        **vars(replace(method, periods=(), seasonals=()) if auto else method),
        window=None if window is None else read_duration(window, "window"),
        refit_every=None if refit_every is None else read_duration(refit_every, "refit_every"),
        refit_after=None if refit_after is None else read_count(refit_after, "refit_after", 1),
        max_points=read_count(
            MAX_POINTS if max_points is None else max_points, "max_points", _FEWEST_POINTS
        ),
        auto=auto,
        auto_seasonal=method.seasonals[0] if auto else None,
        kind=kind,
        per=None if per is None else read_duration(per, "per"),
        bounds=None if bounds is None else _read_bounds(bounds),
        alarms=read_alarms(alarms),
    )
    for each in options.periods:
        # 730 days pass for two years, and 60 for two months.
        if options.window_length < 2 * each.length * (0.98 if each.months else 1 - 1e-9):
            raise ValueError(
                f"window={window!r} is under two cycles of the period {each}; give a duration "
                "of two cycles or more (a window is never a count of rows), or leave it out"
            )
    _refuse_conflicts(options)
    return options


def _is_auto(period: PeriodLike, seasonal: SeasonalLike) -> bool:
    items = period if isinstance(period, list | tuple) else [period]
    if not any(isinstance(item, str) and item.strip().lower() == "auto" for item in items):
        return False
    if len(items) > 1:
        raise ValueError(f"period={period!r} mixes 'auto' with durations; give one or the other")
    if isinstance(seasonal, list | tuple):
        raise ValueError(
            "a list for seasonal needs a list of periods; with period='auto', give one estimator"
        )
    return True


def _read_bounds(given: Any) -> Bounds:
    sides = list(given) if isinstance(given, list | tuple | np.ndarray) else []
    real = [isinstance(s, numbers.Real) and not isinstance(s, bool) and s == s for s in sides]
    if len(sides) != 2 or not all(ok or s is None for ok, s in zip(real, sides, strict=True)):
        raise ValueError(
            f"bounds={given!r} must be a low and a high number, either of which may be None, "
            "as in bounds=(0, 100) or bounds=(0, None)"
        )
    low = -math.inf if sides[0] is None else float(sides[0])
    high = math.inf if sides[1] is None else float(sides[1])
    if low >= high:
        raise ValueError(f"bounds={given!r} leaves no room; give the low bound first")
    return low if low > -math.inf else None, high if high < math.inf else None


def _refuse_conflicts(options: Options) -> None:
    transform, kind = options.transform, options.kind
    scale = "multiplicative=True" if transform.factors else f"power={transform.power}"
    if options.per and kind != "counter":
        raise ValueError(
            f"per={options.per!r} is the unit of a counter's rate; add kind='counter', or drop per"
        )
    if kind == "counter" and not transform.accepts(0.0):
        raise ValueError(
            f"a counter's rate can be 0, which {scale} cannot take; use link='log' or power=0.5"
        )
    if kind == "angle" and transform.power is not None:
        raise ValueError(f"an angle has no true zero, as {scale} needs; drop one of the two")
    if kind == "angle" and options.link == "log":
        raise ValueError("an angle has no true zero, as link='log' needs; drop one of the two")
    if kind == "angle" and options.bounds not in (None, (None, None)):
        raise ValueError("an angle wraps at 360 degrees, and has no bounds; drop bounds or kind")
    high = options.bounds[1] if options.bounds else None
    if high is not None and high <= 0 and (transform.power is not None or kind == "counter"):
        reason = "a counter's rate" if kind == "counter" else f"a value under {scale}"
        raise ValueError(f"bounds={options.bounds!r} leaves no room, as {reason} is never negative")
