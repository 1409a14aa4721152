"""From components on the additive scale to the result that the user sees."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.results import STATUS_NAMES, Decomposition
from streamdecomp._core import layout
from streamdecomp._core.layout import EFFECT, EXPECTED, PARTS, SCORE, SEASONAL, STATUS, TREND, VALUE
from streamdecomp._fitting.drivers import Driven
from streamdecomp._fitting.method import Method


def new_lines(method: Method, elapsed: Floats, offsets: Floats, values: Floats | float) -> Floats:
    """Rows in the form that kernels exchange, with their answers still to be filled in."""
    lines = np.zeros((len(elapsed), PARTS + len(method.periods)))
    lines[:, layout.TIME], lines[:, layout.OFFSET], lines[:, VALUE] = elapsed, offsets, values
    return lines


def report(
    method: Method,
    times: Column,
    values: Floats,
    lines: Floats,
    columns: Mapping[str, Floats] = MappingProxyType({}),
) -> Decomposition:
    """Answered lines as a result. With regressors or holidays, `columns` has those of `Driven`."""
    transform = method.transform
    trend, seasonal, effect = transform.report(lines.T[[TREND, SEASONAL, EFFECT]])
    effects = transform.report(columns["effects"].T.copy()) if method.regressors else ()
    with np.errstate(all="ignore"):
        if transform.factors:
            residual = values / trend / seasonal / effect
        else:
            residual = lines[:, VALUE] - trend - seasonal - effect
    residual[~np.isfinite(values)] = np.nan
    return Decomposition(
        times=times,
        values=values,
        trend=trend,
        seasonal=seasonal,
        seasonals=transform.report(lines[:, PARTS:].T.copy()),
        effect=effect,
        effects=dict(zip(method.regressors, effects, strict=True)),
        holiday=transform.report(columns["holiday"]) if method.holidays else None,
        residual=residual,
        expected=transform.inverse(lines[:, EXPECTED].copy()),
        score=lines[:, SCORE].copy(),
        status=STATUS_NAMES[lines[:, STATUS].astype(np.intp)],
        periods=tuple(map(str, method.periods)),
        multiplicative=transform.factors,
        power=None if transform.factors else transform.power,
    )


def complete_two_sided(
    lines: Floats, driven: Driven, noise: float, limits: tuple[float, float] | None
) -> None:
    """Add the totals and the score to lines with a trend and parts, but no forecast."""
    lines[:, SEASONAL] = lines[:, PARTS:].sum(axis=1) + driven.holiday
    lines[:, EFFECT] = driven.effect
    lines[:, EXPECTED] = lines[:, TREND] + lines[:, SEASONAL] + lines[:, EFFECT]
    if limits:
        lines[:, [TREND, EXPECTED]] = np.clip(lines[:, [TREND, EXPECTED]], *limits)
    residual = np.clip(lines[:, VALUE], -layout.HUGE, layout.HUGE) - lines[:, EXPECTED]
    score = np.clip(residual / noise, -1e9, 1e9)
    lines[:, SCORE] = np.where(np.isfinite(lines[:, VALUE]), score, np.nan)


def status_of(trust: Floats, jumps: Floats) -> Floats:
    """The status codes of rows after a two-sided fit."""
    return np.select([jumps != 0, trust < 0.5], [layout.LEVEL_SHIFT, layout.OUTLIER], layout.OK)
