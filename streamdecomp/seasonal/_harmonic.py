"""Harmonic regression."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count
from streamdecomp._core.jit import kernel, unchecked
from streamdecomp._state.storable import storable

_WELL_SEEN = 0.05
"""The variance over the rows below which a mix of waves is damped. Even phases give each 0.5."""


@kernel
def _sum_waves(cos: Floats, sin: Floats, cycle: float) -> float:
    """Each wave comes from the one before, by a rotation."""
    angle = 2.0 * math.pi * (cycle - np.floor(cycle))
    turn_x, turn_y, x, y, total = math.cos(angle), math.sin(angle), 1.0, 0.0, 0.0
    for k in range(min(len(cos), len(sin))):
        x, y = x * turn_x - y * turn_y, x * turn_y + y * turn_x
        total += cos[k] * x + sin[k] * y
    return total


@kernel
def _evaluate(cos: Floats, sin: Floats, cycles: Floats, out: Floats) -> None:
    for i in range(len(cycles)):
        out[i] = _sum_waves(cos, sin, cycles[i])


_lone = unchecked(_sum_waves)


@storable("seasonal.harmonic.curve")
@dataclass(frozen=True, eq=False)
class HarmonicCurve:
    """The sum over k of cos[k-1] cos(2πkx) + sin[k-1] sin(2πkx), with x in cycles."""

    cos: Floats
    sin: Floats

    @property
    def amplitudes(self) -> Floats:
        """Each wave's A, written as A cos(2πkx - phase)."""
        return np.hypot(self.cos, self.sin)

    @property
    def phases(self) -> Floats:
        """Each wave's phase, in radians from -π to π. It peaks at x = phase / 2πk."""
        return np.arctan2(self.sin, self.cos)

    def __call__(self, at: Floats, /) -> Floats:
        cycles = np.asarray(at, np.float64)
        shape = np.empty(cycles.shape)
        _evaluate(self.cos, self.sin, cycles.flatten(), shape.reshape(-1))
        return shape

    def _at(self, cycle: float) -> float:
        """The same for one place, at a fraction of the cost."""
        return _lone(self.cos, self.sin, cycle)


@storable("seasonal.harmonic")
@dataclass(frozen=True)
class Harmonic:
    """Least squares on a cosine and a sine at each of the first `order` multiples of the frequency.

    Waves that the rows' phases barely determine are damped, so that unseen phases stay in range.

    >>> import streamdecomp as sd
    >>> times = np.arange(0, 240, 0.7)
    >>> result = sd.decompose(times, 3 * np.sin(np.pi * times / 12), 24, seasonal=Harmonic(1))
    >>> result.seasonal_curves[0].amplitudes.round(3)
    array([3.])
    """

    order: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", read_count(self.order, "order", 1, 200))

    def fit(self, rows: Rows, /) -> HarmonicCurve:
        waves = np.arange(1, self.order + 1)
        if rows.repeats > 1:  # what repeats with the next shorter period belongs to that one
            waves = waves[waves % rows.repeats > 0]
        turns = np.cumprod(np.tile(np.exp(2j * np.pi * (rows.cycles % 1)), (self.order, 1)), 0)
        shares = rows.trust / rows.trust.sum()
        design = np.vstack([turns.real[waves - 1], turns.imag[waves - 1]])
        design -= (design @ shares)[:, None]
        values = rows.values - shares @ rows.values
        variances, mixes = np.linalg.eigh((design * shares) @ design.T)
        mixes, variances = mixes[:, variances > 1e-10], variances[variances > 1e-10]
        right, total = mixes.T @ (design @ (shares * values)), float(shares @ values**2)
        # Damped by the share of the variance that is left over, misfit cannot outgrow the values.
        left = max(1 - (right**2 / variances).sum() / total, 0.0) if total else 0.0
        left = max(left, 2 * len(waves) / len(values)) if rows.live else left
        seen = variances
        if variances.min(initial=1.0) < _WELL_SEEN:  # but not merely for a link's uneven weights
            seen = np.maximum(seen, (mixes.T @ design[:, shares > 0]).var(axis=1))
        found = mixes @ (right / (variances + left * np.maximum(1 - seen / _WELL_SEEN, 0)))
        table = np.zeros((2, self.order))
        table[:, waves - 1] = found.reshape(2, -1)
        return HarmonicCurve(*table)
