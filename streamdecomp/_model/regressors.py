"""The regressors' values that a stream keeps beside its window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._state.storable import storable

_TIME, _MASS, _X = range(3)


@storable("regressor_log")
@dataclass(eq=False)
class RegressorLog:
    """Values by time, so that they stay with their rows when those are held, sorted or averaged.

    Rows that share a time, or a bucket, share the mean of their values.
    """

    entries: Floats
    """A time, the count of rows there, and then each regressor. Those from `count` on are room."""
    count: int
    last: Floats
    """The values that are carried forward."""

    @classmethod
    def of(cls, regressors: int) -> RegressorLog:
        return cls(np.zeros((0, _X + regressors)), 0, np.full(regressors, np.nan))

    def add(self, times: Floats, x: Floats) -> None:
        end = self.count + len(times)
        if end > len(self.entries):
            self._keep(self.entries[: self.count], end)
        new, self.count = self.entries[self.count : end], end
        new[:, _TIME], new[:, _MASS], new[:, _X:] = times, 1.0, x

    def recall(self, times: Floats) -> Floats:
        """The values that were given nearest to these times, or NaN before the first."""
        if not self.count:
            return np.full((len(times), len(self.last)), np.nan)
        entries = self.entries[np.argsort(self.entries[: self.count, _TIME], kind="stable")]
        x = entries[_nearest(entries[:, _TIME], times), _X:]
        return np.where(times[:, None] < entries[0, _TIME], np.nan, x)

    def align(self, times: Floats, bucket: float, most: int) -> Floats:
        """The values for the window's times. Older ones go, and up to `most` later ones stay."""
        entries, distinct = self.entries[: self.count], np.unique(times)
        ahead = entries[:, _TIME] > times[-1] + bucket
        inside = entries[~ahead & (entries[:, _TIME] >= times[0] - bucket)]
        places = _nearest(distinct, inside[:, _TIME])
        masses = np.bincount(places, inside[:, _MASS], len(distinct))
        sums = (np.bincount(places, inside[:, _MASS] * x, len(distinct)) for x in inside.T[_X:])
        seen = masses > 0
        aligned = np.column_stack([distinct[seen], masses[seen], *(s[seen] for s in sums)])
        aligned[:, _X:] /= masses[seen, None]
        self._keep(np.vstack([aligned, entries[ahead][-most:]]), 0)
        return self.recall(times)

    def _keep(self, entries: Floats, room: int) -> None:
        """The size follows from the count alone, however the rows were cut into calls."""
        size = max(room, len(entries))
        step = 1 << max(size.bit_length() - 4, 5)
        self.entries, self.count = (
            np.zeros((-(-size // step) * step, entries.shape[1])),
            len(entries),
        )
        self.entries[: self.count] = entries


def _nearest(known: Floats, times: Floats) -> NDArray[np.intp]:
    return np.searchsorted((known[1:] + known[:-1]) / 2, times)
