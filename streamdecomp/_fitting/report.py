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
from streamdecomp._fitting.link import factors, standardized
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
    transform, linked = method.transform, method.link == "log"
    shown = factors if linked else transform.report
    effects = shown(columns["effects"].T.copy()) if method.regressors else ()
    trend, seasonal, effect = transform.report(lines.T[[TREND, SEASONAL, EFFECT]])
    with np.errstate(all="ignore"):
        if linked:  # the lines have the totals as what they add
            seasonal, effect = _factors(lines, columns["holiday"], columns["effects"])
            residual = values - trend * seasonal * effect
        elif transform.factors:
            residual = values / trend / seasonal / effect
        else:
            residual = lines[:, VALUE] - trend - seasonal - effect
    residual[~np.isfinite(values)] = np.nan
    return Decomposition(
        times=times,
        values=values,
        trend=trend,
        seasonal=seasonal,
        seasonals=shown(lines[:, PARTS:].T.copy()),
        effect=effect,
        effects=dict(zip(method.regressors, effects, strict=True)),
        holiday=shown(columns["holiday"]) if method.holidays else None,
        residual=residual,
        expected=transform.inverse(lines[:, EXPECTED].copy()),
        score=lines[:, SCORE].copy(),
        status=STATUS_NAMES[lines[:, STATUS].astype(np.intp)],
        periods=tuple(map(str, method.periods)),
        multiplicative=transform.factors,
        link=method.link,
        power=None if transform.factors else transform.power,
    )


def complete_two_sided(
    method: Method, lines: Floats, driven: Driven, noise: float, limits: tuple[float, float] | None
) -> None:
    """Add the totals and the score to lines with a trend and parts, but no forecast."""
    lines[:, SEASONAL] = lines[:, PARTS:].sum(axis=1) + driven.holiday
    lines[:, EFFECT] = driven.effect
    if method.link == "log":
        seasonal, effect = _factors(lines, driven.holiday, driven.effects)
        lines[:, SEASONAL] = lines[:, TREND] * (seasonal - 1)
        lines[:, EFFECT] = lines[:, TREND] * seasonal * (effect - 1)
    lines[:, EXPECTED] = lines[:, TREND] + lines[:, SEASONAL] + lines[:, EFFECT]
    if limits:
        lines[:, [TREND, EXPECTED]] = np.clip(lines[:, [TREND, EXPECTED]], *limits)
    values = np.clip(np.nan_to_num(lines[:, VALUE], neginf=0.0), -layout.HUGE, layout.HUGE)
    residual = standardized(method.family, values, lines[:, EXPECTED])
    score = np.clip(residual / noise, -1e9, 1e9)
    lines[:, SCORE] = np.where(np.isfinite(lines[:, VALUE]), score, np.nan)


def _factors(lines: Floats, holiday: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """The seasonal part and the effect under the log link."""
    return factors(sum(lines.T[PARTS:], holiday)), factors(sum(effects.T, np.zeros(len(lines))))


def status_of(trust: Floats, jumps: Floats) -> Floats:
    """The status codes of rows after a two-sided fit."""
    return np.select([jumps != 0, trust < 0.5], [layout.LEVEL_SHIFT, layout.OUTLIER], layout.OK)
