"""The effects of regressors, as terms of an additive model.

    effect(x, t) = f(x) + g(x) * usual(t)

f and g are piecewise linear. `usual` is the series' mean shape over its periods, so that rain may
take away many riders at the rush hour and none at night: a varying coefficient, as in Hastie and
Tibshirani (1993), *Varying-coefficient models*.

Weather has a daily cycle and a trend of its own, and plain backfitting would take hundreds of
passes to share those out. So trend and seasons are first taken off both sides of the regression, as
in Speckman (1988), *Kernel smoothing in partial linear models*. The straight and the curved part of
each function has a ridge penalty, chosen as in MacKay (1992), *Bayesian interpolation*, which
shrinks a useless term to nothing. Huber's weights bound the say of outliers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.smoothing import decays, local_linear
from streamdecomp._fitting.problem import Problem
from streamdecomp._state.storable import storable

_QUANTILES = np.linspace(0.01, 0.99, 5)
"""Where the knots lie among a regressor's distinct values."""
_ABSURD = 30.0
"""A value this many interquartile ranges from the others is an error code, such as -9999."""
_MOST_BINS = 336
_HUBER = 2.5
"""The residual, in deviations, beyond which a row's pull on the fit grows no more."""
_CAUTION = 2.0
"""The factor on the error variance, for the correlation that an AR(1) model leaves out."""
_CONFOUNDED = 1e-3
"""A term is left to trend and seasons if they explain all but about this share of its variance."""


@storable("effects")
@dataclass(frozen=True, eq=False)
class Effects:
    """Each regressor's knots, with f and g at each, and each period's share of `usual`."""

    curves: tuple[Floats, ...]
    offsets: Floats
    """What is added to each effect. It is also the effect before any value is known."""
    usual: tuple[Floats, ...]

    def __call__(self, x: Floats, cycles: list[Floats]) -> Floats:
        """The effects, by row and regressor, at these places in the periods."""
        usual = sum(t[_bins(at, len(t))] for t, at in zip(self.usual, cycles, strict=False))
        effects = np.empty(x.shape)
        for k, (knots, f, g) in enumerate(self.curves):
            effects[:, k] = np.interp(x[:, k], knots, f, left=0.0, right=0.0)
            effects[:, k] += np.interp(x[:, k], knots, g, left=0.0, right=0.0) * usual
        effects[np.isnan(x)] = 0.0
        return effects + self.offsets


def fit_effects(problem: Problem, values: Floats, x: Floats, cycles: list[Floats]) -> Effects:
    """Effects with mean zero, for values from which none has been taken off."""
    work = problem.work
    weights = work[w.W_TRUST] * work[w.W_MASS]
    weights = weights if weights.any() else work[w.W_MASS]
    bases = [_Basis(column, work[w.W_MASS]) for column in x.T]
    terms = np.vstack([basis.terms for basis in bases])
    adjust = _Adjuster(problem, cycles, weights, terms)
    usual = adjust(values.copy())
    shape = adjust.at_rows(usual)
    size = float(np.sqrt(np.mean(shape**2))) or np.inf
    design = np.vstack([terms, terms * (shape / size)])
    penalty = _CONFOUNDED * np.diag(design**2 @ weights)
    response = values - work[w.W_SEASONAL]  # the fitted shapes are finer than the bins
    for row in (response, *design):
        adjust(row)
    curved = np.concatenate([2 * k + (np.arange(len(b.terms)) > 0) for k, b in enumerate(bases)])
    groups = np.concatenate([curved, curved + 2 * len(bases)])
    robust = bool(problem.stream["noise"]["robust"])
    found = _regress(design, response, work[w.W_MASS], groups, penalty, robust).reshape(2, -1)
    ends = np.cumsum([len(basis.terms) for basis in bases])[:-1]
    curves = (
        np.vstack([basis.knots, own @ basis.at_knots])
        for basis, own in zip(bases, np.split(found, ends, axis=1), strict=True)
    )
    effects = Effects(tuple(curves), np.zeros(len(bases)), tuple(each / size for each in usual))
    return replace(effects, offsets=-effects(x, cycles).mean(axis=0))


class _Basis:
    """A straight term and a bend at each inner knot, centred. A constant regressor has none.

    The terms go straight on for one more piece at each end, and are then flat up to the outer
    knots. A value beyond those counts as unknown.
    """

    def __init__(self, x: Floats, mass: Floats) -> None:
        distinct = np.unique(x[~np.isnan(x)])
        if len(distinct) < 2:
            self.knots, self.at_knots = np.zeros(1), np.zeros((0, 1))
            self.terms = np.zeros((0, len(x)))
            return
        low, high = distinct[len(distinct) // 4], distinct[-1 - len(distinct) // 4]
        low, high = low - _ABSURD * (high - low), high + _ABSURD * (high - low)
        distinct, known = distinct[(distinct >= low) & (distinct <= high)], (x >= low) & (x <= high)
        seen = np.unique(distinct[np.rint(_QUANTILES * (len(distinct) - 1)).astype(int)])
        knots = np.concatenate([[2 * seen[0] - seen[1]], seen, [2 * seen[-1] - seen[-2]]])
        self.knots = np.concatenate([[low], np.clip(knots, low, high), [high]])
        ranks = np.arange(len(knots)) * 2 / (len(seen) - 1)
        straight = 2 * (self.knots[1:-1] - seen[0]) / (seen[-1] - seen[0])
        terms = np.vstack([straight, np.abs(ranks - ranks[2:-2, None])])
        self.at_knots = terms[:, [0, *range(len(knots)), -1]]
        self.terms = np.array([np.interp(x, self.knots, term) for term in self.at_knots])
        centres = (self.terms[:, known] @ mass[known] / mass[known].sum())[:, None]
        self.at_knots -= centres
        self.terms = np.where(known, self.terms - centres, 0.0)


class _Adjuster:
    """Takes a trend, one cycle wide, and each period's mean shape off a series."""

    def __init__(
        self, problem: Problem, cycles: list[Floats], weights: Floats, terms: Floats
    ) -> None:
        work, n = problem.work, len(weights)
        self._times, self._weights, self._spare = work[w.W_TIME], weights, np.empty((6, n))
        self._decay = np.empty(n)
        decays(self._times, float(problem.stream["window"]["cycle"]), self._decay)
        # A level shift that comes as a regressor switches may be that regressor's effect.
        self._jumps = work[w.W_JUMP].copy()
        for i in np.flatnonzero(self._jumps):
            self._jumps[i] *= not (np.ptp(terms[:, max(i - 2, 0) : i + 2], axis=1) > 1).any()
        self._order = problem.seasons["order"].tolist()
        counts = [max(min(knots, _MOST_BINS, n // 3), 1) for knots in problem.seasons["knots"]]
        self._bins = [_bins(at, count) for at, count in zip(cycles, counts, strict=True)]
        self._masses = [
            np.bincount(bins, weights, count) + 1e-100
            for bins, count in zip(self._bins, counts, strict=True)
        ]

    def __call__(self, series: Floats) -> list[Floats]:
        """Adjust the series in place, and return the shapes that it had."""
        shapes = [np.zeros(len(mass)) for mass in self._masses]
        spare, trend = self._spare[:5], self._spare[5]
        series -= self._weights @ series / self._weights.sum()
        self._take_shapes(series, shapes)
        local_linear(self._times, series, self._weights, self._jumps, self._decay, spare, trend)
        series -= trend
        self._take_shapes(series, shapes)
        return shapes

    def at_rows(self, shapes: list[Floats]) -> Floats:
        parts = (shape[bins] for shape, bins in zip(shapes, self._bins, strict=True))
        return sum(parts, np.zeros(len(self._times)))

    def _take_shapes(self, series: Floats, shapes: list[Floats]) -> None:
        for p in self._order:
            bins, mass = self._bins[p], self._masses[p]
            means = np.bincount(bins, self._weights * series, len(mass)) / mass
            series -= means[bins]
            shapes[p] += means


def _bins(cycles: Floats, count: int) -> NDArray[np.intp]:
    """Equal parts of a cycle, whose edges lie where no clock's grid does."""
    return (cycles % 1 * count + 0.371).astype(np.intp) % count


def _regress(
    design: Floats,
    values: Floats,
    mass: Floats,
    groups: NDArray[np.intp],
    penalty: Floats,
    robust: bool,
) -> Floats:
    """Ridge regression on the rows of `design`, with a prior variance for each group of them."""
    found = np.zeros(len(design))
    unit = robust_deviation(values) or float(np.abs(values).mean())
    if not (unit and len(design)):
        return found
    values, prior = values / unit, np.ones(len(design))
    for _ in range(4 if robust else 2):
        pull, weights = (values - found @ design) * np.sqrt(mass), mass
        if robust:
            limit = _HUBER * max(robust_deviation(pull), 1e-3)
            weights = mass * limit / np.maximum(np.abs(pull), limit)
            pull = np.clip(pull, -limit, limit)
        # Correlated errors say as much as fewer independent ones would.
        squares = float(pull @ pull) + 1e-12
        alike = min(max(float(pull[1:] @ pull[:-1]) / squares, 0.0), 0.99)
        variance = _CAUTION * squares / len(values) * (1 + alike) / (1 - alike)
        weighted = design * weights
        gram, right = (weighted @ design.T + penalty) / variance, weighted @ values / variance
        for _ in range(3):
            covariance = np.linalg.inv(gram + np.diag(1 / prior))
            found = covariance @ right
            used = np.bincount(groups, 1 - np.diag(covariance) / prior)
            sizes = np.bincount(groups, found**2) / np.maximum(used, 1e-9)
            prior = np.maximum(sizes[groups], 1e-6 * variance / len(values))
    return unit * found


def robust_deviation(values: Floats) -> float:
    """A standard deviation about zero, which the largest fifth of the values does not sway."""
    place = len(values) * 4 // 5
    return float(np.partition(np.abs(values), place)[place]) / 1.28
