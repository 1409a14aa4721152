"""The options that `decompose` and `Decomposer` share, checked."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from streamdecomp._base.protocols import Estimator
from streamdecomp._base.regressors import read_names
from streamdecomp._base.transform import Transform
from streamdecomp._time.durations import Duration, PeriodLike, read_duration, read_periods
from streamdecomp._time.holidays import Holidays, HolidaysLike, read_holidays
from streamdecomp._time.zones import read_zone

SeasonalLike: TypeAlias = Estimator | Sequence[Estimator | None] | None
Link: TypeAlias = Literal["identity", "log"]
Family: TypeAlias = Literal["gaussian", "poisson"]
_DAY = read_duration("1d")


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to decompose. An estimator of None is the default one."""

    periods: tuple[Duration, ...]
    trend: Any
    seasonals: tuple[Any, ...]
    transform: Transform
    robust: bool
    tz: str | None
    regressors: tuple[str, ...] = ()
    holidays: Holidays | None = None
    link: Link = "identity"
    family: Family = "gaussian"

    @property
    def driven(self) -> bool:
        """Whether there are regressors, holidays or a link, which Python adds to each row."""
        return bool(self.regressors or self.holidays) or self.link == "log"

    @property
    def compiled(self) -> bool:
        """Whether the kernels do all the work, with no call to an estimator's `fit`."""
        return self.link != "log" and all(map(is_compiled, (self.trend, *self.seasonals)))

    def calls_fit(self, p: int) -> bool:
        """Whether a period's shape comes from its estimator's `fit`, and not from a kernel."""
        return self.link == "log" or not is_compiled(self.seasonals[p])

    @property
    def durations(self) -> list[Duration | None]:
        """Every duration among the options, from which the clock learns what times to expect."""
        estimators = (self.trend, *self.seasonals)
        days = [_DAY] if self.holidays else []
        return [
            *self.periods,
            *days,
            *(d for e in estimators for d in getattr(e, "_durations", ())),
        ]


def is_compiled(estimator: object) -> bool:
    return estimator is None or bool(getattr(estimator, "_compiled", False))


def read_method(
    period: PeriodLike,
    trend: Estimator | None,
    seasonal: SeasonalLike,
    multiplicative: bool,
    power: float | None,
    robust: bool,
    tz: str | tzinfo | None,
    *,
    regressors: str | Iterable[str] | None = None,
    holidays: HolidaysLike = None,
    link: Link | None = None,
    family: Family | None = None,
) -> Method:
    periods = read_periods(period)
    several = isinstance(seasonal, list | tuple)
    seasonals = tuple(seasonal) if several else (seasonal,) * len(periods)  # type: ignore[arg-type]
    if len(seasonals) != len(periods) or (seasonal is not None and not periods):
        raise ValueError(
            f"seasonal={seasonal!r} does not match period={period!r}; "
            "give a period, and one estimator or a list with one for each period"
        )
    days = read_holidays(holidays)
    if days and not all(each.has_unit for each in periods):
        raise ValueError(
            f"holidays need dates, but period={period!r} has no unit; give it one, as in '1d'"
        )
    link, family = _read_link(link, family)
    if link == "log" and (multiplicative or power is not None):
        raise ValueError(
            "link='log' multiplies the components without transforming the values; "
            "drop either it, or multiplicative and power"
        )
    return Method(
        periods=periods,
        trend=_read_estimator(trend, "trend", "seasonal"),
        seasonals=tuple(_read_estimator(each, "seasonal", "trend") for each in seasonals),
        transform=Transform.of(_read_flag(multiplicative, "multiplicative"), power),
        robust=_read_flag(robust, "robust"),
        tz=read_zone(tz),
        regressors=read_names(regressors),
        holidays=days,
        link=link,
        family=family,
    )


def read_count(given: object, name: str, least: int) -> int:
    """Check an option that is a whole number."""
    whole = isinstance(given, numbers.Real) and not isinstance(given, bool) and given % 1 == 0
    if not whole or given < least:  # type: ignore[operator]
        raise ValueError(f"{name}={given!r} must be a whole number, {least} or more")
    return int(given)  # type: ignore[call-overload,no-any-return]


def _read_link(link: Link | None, family: Family | None) -> tuple[Link, Family]:
    """Each is None for the default. As in R, the default link of counts is the log."""
    if link not in (None, *get_args(Link)):
        raise ValueError(f"link={link!r} must be 'identity' or 'log'")
    if family not in (None, *get_args(Family)):
        raise ValueError(f"family={family!r} must be 'gaussian' or 'poisson'")
    if (link, family) == ("identity", "poisson"):
        raise ValueError("family='poisson' needs link='log', since a mean count is never negative")
    return link or ("log" if family == "poisson" else "identity"), family or "gaussian"


def _read_flag(given: object, name: str) -> bool:
    if not isinstance(given, int | np.bool_) or given not in (0, 1):
        raise TypeError(f"{name}={given!r} must be True or False")
    return bool(given)


def _read_estimator(given: object, name: str, other: str) -> Any:
    if isinstance(given, type):
        raise TypeError(f"{name}={given.__name__} is a class; call it, as in {given.__name__}()")
    misplaced = type(given).__module__.startswith(f"streamdecomp.{other}")
    if given is not None and (misplaced or not callable(getattr(given, "fit", None))):
        raise TypeError(
            f"{name}={given!r} is not a {name} estimator; give one from streamdecomp.{name}, "
            "or your own object with a fit(rows) method"
        )
    return given
