"""Harmonic regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count
from streamdecomp._state.storable import storable

_WELL_SEEN = 0.05
"""The variance over the rows below which a mix of waves is damped. Even phases give each 0.5."""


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
        angle = 2 * np.pi * (np.asarray(at) % 1)
        shape: Floats = np.zeros(angle.shape)
        for k, (a, b) in enumerate(zip(self.cos, self.sin, strict=True), start=1):
            shape += a * np.cos(k * angle) + b * np.sin(k * angle)
        return shape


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
        angles = 2 * np.pi * waves[:, None] * (rows.cycles % 1)
        shares = rows.trust / rows.trust.sum()
        design = np.vstack([np.cos(angles), np.sin(angles)])
        design -= (design @ shares)[:, None]
        values = rows.values - shares @ rows.values
        variances, mixes = np.linalg.eigh((design * shares) @ design.T)
        mixes, variances = mixes[:, variances > 1e-10], variances[variances > 1e-10]
        right, total = mixes.T @ (design @ (shares * values)), float(shares @ values**2)
        # Damped by the share of the variance that is left over, misfit cannot outgrow the values.
        left = max(1 - (right**2 / variances).sum() / total, 0.0) if total else 0.0
        left = max(left, 2 * len(waves) / len(values)) if rows.live else left
        found = mixes @ (right / (variances + left * np.maximum(1 - variances / _WELL_SEEN, 0)))
        table = np.zeros((2, self.order))
        table[:, waves - 1] = found.reshape(2, -1)
        return HarmonicCurve(*table)
