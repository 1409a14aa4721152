"""The classical decomposition of the textbooks."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from streamdecomp._base.arrays import Column, after_series, read_series
from streamdecomp._base.protocols import Rows
from streamdecomp._base.results import Decomposition
from streamdecomp._base.transform import Transform
from streamdecomp._classical.checks import read_one_period
from streamdecomp._core.layout import HUGE
from streamdecomp._fitting.knots import warn_if_sparse
from streamdecomp._time.calendar import cycles_of
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import PeriodLike
from streamdecomp._time.spacing import month_count, usual_step
from streamdecomp.seasonal import Factors
from streamdecomp.trend import MovingAverage

_MOST_SEASONS = 1_000_000


def decompose_classical(
    times: Column,
    values: Column | None = None,
    period: PeriodLike = None,
    *,
    multiplicative: bool = False,
    tz: str | tzinfo | None = None,
) -> Decomposition:
    """One pass of a centred moving average and seasonal means, as R's `decompose` makes.

    There is one season for each usual step in the period. With `multiplicative` the factors are the
    mean ratios to the moving average, scaled to a mean of 1; no logarithm is taken. Within half a
    period of the ends, where R has no trend, it is the average of the deseasonalized series.

    >>> result = decompose_classical(range(12), [2, 4, 6] * 4, period=3, multiplicative=True)
    >>> result.seasonal[:3].round(6)
    array([0.5, 1. , 1.5])
    """
    values, period = after_series(times, values, period)
    if (cycle := read_one_period(period)) is None:
        raise ValueError("the classical decomposition needs a period, such as period='1y'")
    times, floats = read_series(times, values)
    Transform.of(multiplicative, None).forward(floats)
    clock = Clock.of([cycle], tz)
    given, elapsed, offsets = clock.read_many(times)
    wall, valid = elapsed + offsets, np.isfinite(floats)
    order = np.flatnonzero(valid)[np.argsort(wall[valid], kind="stable")]
    step = usual_step(wall[order], clock.unix or clock.kind != "number")
    count = min(max(round(cycle.length / step.length), 2), _MOST_SEASONS)
    monthly = cycle.months and step.months
    cycles = month_count(wall) / cycle.months if monthly else cycles_of(wall, cycle)
    if not order.size or np.ptp(cycles[order]) < 2 - 1.01 / count:
        raise ValueError(f"the rows with a value must span two cycles of the period {cycle}")
    warn_if_sparse([cycle], step.length)
    at, seen, ones = cycles[order], np.clip(floats[order], -HUGE, HUGE), np.ones(len(order))
    rows = Rows(times=at, values=seen, weights=ones, trust=ones, cycles=at, period=1.0)
    remove = np.divide if multiplicative else np.subtract

    average = MovingAverage(1, interpolate=False)
    first = average.fit(rows)
    whole = first._whole(cycles)
    inside = whole[order] if whole[order].any() else ones
    parts = remove(seen, first(at))
    factors = Factors(count).fit(replace(rows, values=parts, trust=inside))
    if multiplicative:  # `Factors` took off the mean of the means, by which ratios are divided
        mean = np.average(parts - factors(at), weights=inside)
        factors = replace(factors, values=1 + factors.values / mean)
    seasonal = factors(cycles)
    second = average.fit(replace(rows, values=remove(seen, seasonal[order])))
    trend = np.where(whole > 0, first(cycles), second(cycles))

    expected = trend * seasonal if multiplicative else trend + seasonal
    residual = np.where(valid, remove(floats, expected), np.nan)
    errors = np.clip(residual - bool(multiplicative), -HUGE, HUGE)
    return Decomposition(
        times=given,
        values=floats,
        trend=trend,
        seasonal=seasonal,
        seasonals=seasonal[None].copy(),
        residual=residual,
        expected=expected,
        score=errors / (np.std(errors[valid]) or 1.0),
        status=np.where(valid, "ok", "missing"),
        periods=(str(cycle),),
        multiplicative=bool(multiplicative),
        seasonal_curves=(factors,),
    )
