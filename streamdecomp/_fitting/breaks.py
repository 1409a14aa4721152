"""Absurd values and level shifts in a stored series, found by looking both ways."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamdecomp._base.arrays import Floats

_SIDE = 5
"""A level must hold for most of this many rows on each side of a shift."""
_PROOF = 7.0
_LONGEST_RUN = 30
"""More absurd values in a row than this are a level of their own."""


def absurd(values: Floats) -> Floats:
    """1 for a value so far from its neighbours that no fit should see it, else 0."""
    if len(values) < 4:
        return np.zeros(len(values))
    from scipy.ndimage import median_filter

    near = median_filter(values, size=min(_LONGEST_RUN, len(values) // 4) * 2 + 1, mode="mirror")
    low, high = np.quantile(values, 0.1, method="higher"), np.quantile(values, 0.9, method="lower")
    off = np.minimum(np.abs(values - near), np.abs(values - np.median(values)))
    return np.where(off > 10 * (high - low), 1.0, 0.0)


def level_shifts(residual: Floats, trend: Floats, noise: float) -> Floats:
    """The size of the shift that starts at each row, or 0, from the residual of a smooth trend.

    The medians on the two sides of a row must differ by far more than such medians usually do,
    and most of the difference must come in one step, which is not the trend's own.
    """
    jumps = np.zeros(len(residual))
    if len(residual) < 4 * _SIDE:
        return jumps
    medians = np.median(sliding_window_view(residual, _SIDE), axis=1)
    rises = medians[_SIDE:] - medians[:-_SIDE]  # rises[i] is about the step up to row i + _SIDE
    usual = max(float(np.quantile(np.abs(rises), 0.8)) / 1.28, 0.25 * noise)
    candidates = np.flatnonzero(np.abs(rises) > _PROOF * usual)
    for i in candidates[np.argsort(-np.abs(rises[candidates]), kind="stable")]:
        around = residual[i : i + 2 * _SIDE]
        if (jumps[max(i - 1, 0) : i + 2 * _SIDE + 1] * rises[i] > 0).any():
            continue
        share = np.clip((around - medians[i]) / rises[i], 0.0, 1.0)
        split = int(np.argmin(np.cumsum(share - 0.5)[:-1])) + 1
        own = (trend[i + split] - trend[i + split - 1]) / rises[i]
        if share[split] - share[split - 1] + min(own, 0.0) > 0.5:
            jumps[i + split] = rises[i]
    return jumps
