"""The public face of the two-sided decomposition."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from streamdecomp._base.arrays import Column, Floats, after_series, read_series
from streamdecomp._base.protocols import Estimator
from streamdecomp._base.regressors import Regressors, carry_forward, names_in, read_x
from streamdecomp._base.results import Decomposition
from streamdecomp._base.warning import warn
from streamdecomp._classical.periods import as_duration, find_periods
from streamdecomp._core import layout as w
from streamdecomp._fitting.batch import fit_lines
from streamdecomp._fitting.method import Family, Link, SeasonalLike, read_count
from streamdecomp._fitting.report import complete_two_sided, new_lines, report
from streamdecomp._kinds.hints import hint_for
from streamdecomp._kinds.kind import Samples
from streamdecomp._model.options import Bounds, KindName, Options, read_options
from streamdecomp._model.outlook import NO_BANDS
from streamdecomp._time.clock import Clock
from streamdecomp._time.durations import DurationLike, PeriodLike
from streamdecomp._time.holidays import HolidaysLike


def decompose(
    times: Column,
    values: Column | None = None,
    period: PeriodLike = None,
    *,
    kind: KindName = "gauge",
    per: DurationLike | None = None,
    bounds: Bounds | None = None,
    regressors: str | Iterable[str] | None = None,
    x: Regressors = None,
    holidays: HolidaysLike = None,
    trend: Estimator | None = None,
    seasonal: SeasonalLike = None,
    multiplicative: bool = False,
    power: float | None = None,
    link: Link | None = None,
    family: Family | None = None,
    robust: bool = True,
    tz: str | tzinfo | None = None,
    max_iterations: int = 100,
) -> Decomposition:
    """Decompose a stored series by Eckner's iteration, using the rows on both sides of each.

    Each period has one shape for the whole series. The options not listed here are those of
    `Decomposer`.

    Args:
        times: The rows' times, in any order. A pandas Series may stand for times and values.
        values: The rows' values. Missing ones carry the estimate for their time.
        period: One duration, several, None for a trend alone, or "auto" for those that
            `detect_periods` finds.
        regressors: The names of the columns of `x` that drive the value. By default all of them.
        x: Those columns, as a data frame or a dict.
        max_iterations: The most passes, if the iteration does not converge sooner.

    Returns:
        The rows' components, in the order given.

    >>> import numpy as np
    >>> times = np.arange(0, 240, 0.7)
    >>> result = decompose(times, 5 + np.sin(2 * np.pi * times / 24), period=24)
    >>> print(f"{result.trend.mean():.2f} {result.seasonal.max():.2f}")
    5.00 1.00
    """
    values, period = after_series(times, values, period)
    options = read_options(
        period,
        kind=kind,
        per=per,
        bounds=bounds,
        regressors=names_in(x) if regressors is None else regressors,
        holidays=holidays,
        trend=trend,
        seasonal=seasonal,
        multiplicative=multiplicative,
        power=power,
        link=link,
        family=family,
        robust=robust,
        tz=tz,
    )
    most = read_count(max_iterations, "max_iterations", 1)
    times, floats = read_series(times, values)
    options.check(floats)
    if options.regressors and x is None:
        raise ValueError(f"the regressors {list(options.regressors)} need their columns, as x")
    known = read_x(options.regressors, x, len(floats))
    clock = Clock.of(options.durations, options.tz)
    given, elapsed, offsets = clock.read_many(times)
    feed, order = options.new_kind(), np.argsort(elapsed, kind="stable")
    lines = new_lines(options, elapsed[order], offsets[order], floats[order])
    samples = feed.read_all(lines, clock) if feed else Samples(lines, floats[order])
    lines = samples.lines
    if feed is None:
        valid = lines[np.isfinite(lines[:, w.VALUE])]
        if hint := hint_for(valid[:, w.TIME], valid[:, w.VALUE]):
            warn(hint)
    lines[:, w.VALUE] = options.transform.forward(lines[:, w.VALUE])
    if options.auto:
        options = _with_periods(options, lines, clock)
        lines = np.pad(lines, ((0, 0), (0, len(options.periods))))
    known = samples.spread(known[order])
    noise, curves, driven = fit_lines(options, lines, carry_forward(known), most)
    complete_two_sided(options, lines, driven, noise, options.limits)
    back = places = np.argsort(order)
    if samples.rows is not None:
        places = samples.rows[back]
        samples, lines = samples._replace(lines=lines), lines[samples.rows]
        lines[:, w.VALUE] = options.transform.forward(samples.values)
    if feed:
        feed.answer_all(lines, samples)
        feed.present(lines, NO_BANDS)
    columns = {name: column[places] for name, column in driven.columns.items()}
    result = report(options, given, samples.values[back], lines[back], columns)
    return replace(result, trend_curve=curves.trend, seasonal_curves=curves.seasonals)


def _with_periods(options: Options, lines: Floats, clock: Clock) -> Options:
    valid = lines[np.isfinite(lines[:, w.VALUE])]
    lengths = find_periods(valid[:, w.TIME] + valid[:, w.OFFSET], valid[:, w.VALUE], clock)
    return options.using(tuple(as_duration(length, clock) for length in lengths))
