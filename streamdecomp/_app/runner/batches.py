"""Parts of a batch of rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers import Batch, InputError
from streamdecomp._base.arrays import Floats


def select(batch: Batch, keep: NDArray[np.bool_]) -> Batch:
    """The rows that a mask keeps, with all the bad ones."""
    return batch if keep.all() else batch.take(keep)


def split(batch: Batch, count: int) -> tuple[Batch, Batch]:
    """The first `count` rows and the rest. A bad row goes with the good one that follows it."""
    first = np.arange(len(batch)) < count
    head, tail = select(batch, first), select(batch, ~first)
    early = sum(_rows_before(batch, row.line) < len(head) for row in batch.bad)
    return replace(head, bad=batch.bad[:early]), replace(tail, bad=batch.bad[early:])


def until_bad(batches: Iterable[Batch]) -> Iterator[Batch]:
    """The rows up to the first bad one, which raises."""
    for batch in batches:
        if batch.bad:
            yield split(batch, _rows_before(batch, batch.bad[0].line))[0]
            raise InputError(f"{batch.bad[0]} (stopped by --strict)")
        yield batch


def seconds_of(batch: Batch) -> Floats:
    """The times as numbers, with naive ones taken as written."""
    if batch.times.dtype.kind == "M":
        return batch.times.astype("datetime64[us]").astype(np.int64) / 1e6
    return batch.times.astype(np.float64)


def _rows_before(batch: Batch, line: int) -> int:
    newest_first = len(batch) > 1 and batch.lines[0] > batch.lines[-1]
    return int(np.count_nonzero(batch.lines > line if newest_first else batch.lines < line))
