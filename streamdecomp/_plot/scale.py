"""How a series' numbers relate to each other, and the expected band that follows from that."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.transform import Transform

BAND_SCORE = 2.0
"""The expected band holds the values whose score would be within this of zero."""


@dataclass(frozen=True)
class Scale:
    """The options of a model that give its output a meaning."""

    transform: Transform = field(default_factory=Transform)
    bounds: tuple[float | None, float | None] | None = None
    circular: bool = False
    """Whether the values are degrees."""
    log_link: bool = False

    @property
    def factors(self) -> bool:
        """Whether the parts multiply the trend."""
        return self.transform.factors or self.log_link

    @property
    def neutral(self) -> float:
        """The value of a part that has no effect."""
        return float(self.factors)

    def combine(self, parts: list[Floats]) -> Floats:
        """The sum of some parts, or their product if they are factors."""
        total: Floats = (np.nanprod if self.factors else np.nansum)(parts, axis=0)
        return total

    def band(self, value: Floats, expected: Floats, score: Floats) -> tuple[Floats, Floats]:
        """The values that would score ±`BAND_SCORE`, for rows in order along the last axis.

        A score is the error over the model's deviation, so each row tells that deviation. One that
        was exactly as expected tells nothing, nor does one whose error and score differ in sign.
        Those take that of the row before. Without bounds, the band goes below zero only if the
        rows do.
        """
        transform = self.transform
        with np.errstate(all="ignore"):
            seen, centre = (
                transform.forward(np.where(transform.accepts(each), each, np.nan))
                for each in (value, expected)
            )
            error = (seen - centre + 180) % 360 - 180 if self.circular else seen - centre
            size = np.sign(error) * score
            known = np.isfinite(error) & (size > 1e-6) & (size < 1e6)
            deviation = np.where(known, np.abs(error / score), np.nan)
            latest = np.maximum.accumulate(np.where(known, np.arange(score.shape[-1]), 0), axis=-1)
            reach = BAND_SCORE * np.take_along_axis(deviation, latest, axis=-1)
            lower, upper = transform.inverse(centre - reach), transform.inverse(centre + reach)
        if self.bounds is not None:
            return np.clip(lower, *self.bounds), np.clip(upper, *self.bounds)
        signed = self.circular | ((value < 0) | (expected < 0)).any(axis=-1, keepdims=True)
        return np.where(signed, lower, np.maximum(lower, 0.0)), upper
