"""Inputs whose newest row comes first."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, repeat

import numpy as np

from streamdecomp._app.readers.batch import BadRow, Batch
from streamdecomp._app.readers.options import InputError, Notify

JUDGED_ROWS = 50_000
"""The rows of a file that decide its order."""
_PIPE_ROWS = 10


def is_falling(batches: Iterable[Batch], rows: int = JUDGED_ROWS) -> bool:
    """Whether, in the first rows, most steps within a series go back in time."""
    pairs = (
        pair
        for batch in batches
        for pair in zip(batch.keys or repeat(""), batch.times.astype(float).tolist(), strict=False)
    )
    last: dict[str, float] = {}
    falls = rises = 0
    for key, time in islice(pairs, rows):
        before, last[key] = last.get(key, time), time
        falls += time < before
        rises += time > before
    return falls > 3 * rises


def reverse(batches: Iterator[Batch], progress: Callable[[float], None]) -> Iterator[Batch]:
    """The rows from last to first, by way of a temporary file. `progress` gets the share done."""
    try:
        with tempfile.TemporaryFile() as spool:
            starts = []
            for batch in batches:
                starts.append(spool.tell())
                for array in (batch.lines, batch.times, batch.values):
                    np.save(spool, array)
                texts = [batch.labels, batch.keys, batch.bad, batch.kind, batch.numeric_labels]
                spool.write(json.dumps(texts).encode() + b"\n")
            for done, start in enumerate(reversed(starts), 1):
                spool.seek(start)
                lines, times, values = (np.load(spool) for _ in range(3))
                labels, keys, bad, kind, numeric = json.loads(spool.readline())
                batch = Batch(
                    lines=lines,
                    times=times,
                    labels=labels,
                    values=values,
                    keys=keys,
                    kind=kind,
                    numeric_labels=numeric,
                )
                yield batch.take(slice(None, None, -1), [BadRow(*row) for row in bad[::-1]])
                progress(done / len(starts))
    except OSError as error:
        raise InputError(
            f"cannot turn the input around in a temporary file: {error.strerror}; set TMPDIR"
        ) from None


def tell_if_falling(batches: Iterator[Batch], notify: Notify) -> Iterator[Batch]:
    """The batches of a pipe, which cannot be turned around, with a warning if they should be."""
    first: list[Batch] = []
    rows = 0
    for batch in batches:
        if rows < _PIPE_ROWS and len(batch):
            first.append(batch.take(slice(_PIPE_ROWS), []))
            rows += len(batch)
            if rows >= _PIPE_ROWS and is_falling(first, _PIPE_ROWS):
                notify(
                    "warning: the rows come newest first, and a pipe cannot be turned around, so "
                    "they will count as late; give them as a file"
                )
        yield batch
