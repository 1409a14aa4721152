"""From components on the additive scale to the result that the user sees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.results import STATUS_NAMES, Decomposition
from streamdecomp._core import layout
from streamdecomp._core.layout import EXPECTED, PARTS, SCORE, SEASONAL, STATUS, TREND, VALUE
from streamdecomp._fitting.iteration import Curves
from streamdecomp._fitting.method import Method


def new_lines(method: Method, elapsed: Floats, offsets: Floats, values: Floats | float) -> Floats:
    """Rows in the form that kernels exchange, with their answers still to be filled in."""
    lines = np.zeros((len(elapsed), PARTS + len(method.periods)))
    lines[:, layout.TIME], lines[:, layout.OFFSET], lines[:, VALUE] = elapsed, offsets, values
    return lines


def report(method: Method, times: Column, values: Floats, lines: Floats) -> Decomposition:
    """Answered lines as a result."""
    transform = method.transform
    trend, seasonal = (transform.report(lines[:, column].copy()) for column in (TREND, SEASONAL))
    with np.errstate(all="ignore"):
        if transform.factors:
            residual = values / trend / seasonal
        else:
            residual = lines[:, VALUE] - trend - seasonal
    residual[~np.isfinite(values)] = np.nan
    return Decomposition(
        times=times,
        values=values,
        trend=trend,
        seasonal=seasonal,
        seasonals=transform.report(lines[:, PARTS:].T.copy()),
        residual=residual,
        expected=transform.inverse(lines[:, EXPECTED].copy()),
        score=lines[:, SCORE].copy(),
        status=STATUS_NAMES[lines[:, STATUS].astype(np.intp)],
        periods=tuple(map(str, method.periods)),
        multiplicative=transform.factors,
        power=None if transform.factors else transform.power,
    )


def report_two_sided(
    method: Method, times: Column, values: Floats, lines: Floats, noise: float, curves: Curves
) -> Decomposition:
    """The same for lines with a trend, parts and a status, but no forecast."""
    lines[:, SEASONAL] = lines[:, PARTS:].sum(axis=1)
    lines[:, EXPECTED] = lines[:, TREND] + lines[:, SEASONAL]
    residual = np.clip(lines[:, VALUE], -layout.HUGE, layout.HUGE) - lines[:, EXPECTED]
    lines[:, SCORE] = np.where(np.isfinite(values), np.clip(residual / noise, -1e9, 1e9), np.nan)
    result = report(method, times, values, lines)
    return replace(result, trend_curve=curves.trend, seasonal_curves=curves.seasonals)


def status_of(trust: Floats, jumps: Floats) -> Floats:
    """The status codes of rows after a two-sided fit."""
    return np.select([jumps != 0, trust < 0.5], [layout.LEVEL_SHIFT, layout.OUTLIER], layout.OK)
