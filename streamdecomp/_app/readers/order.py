"""Inputs whose rows are not oldest first."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, repeat

import numpy as np

from streamdecomp._app.readers.batch import Batch
from streamdecomp._app.readers.options import InputError, Notify
from streamdecomp._time.clock import Clock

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
        with tempfile.TemporaryFile() as spool:  # nameless, so it holds only what is put here
            starts = []
            for batch in batches:
                starts.append(spool.tell())
                pickle.dump(batch, spool)
            for done, start in enumerate(reversed(starts), 1):
                spool.seek(start)
                batch = pickle.load(spool)
                yield batch.take(slice(None, None, -1), batch.bad[::-1])
                progress(done / len(starts))
    except OSError as error:
        raise InputError(
            f"cannot turn the input around in a temporary file: {error.strerror}; set TMPDIR"
        ) from None


def sort(whole: Batch, tz: str | None, progress: Callable[[float], None]) -> Iterator[Batch]:
    """The bad rows, and then the good ones by time. Rows of one time keep their order."""
    instants = whole.times
    if tz and whole.kind == "naive":  # the hour that autumn repeats must not be shuffled
        instants = np.empty(len(whole))
        for _, rows in whole.by_key():
            instants[rows] = Clock.of((), tz).read_many(whole.times[rows]).elapsed
    order = np.argsort(instants, kind="stable")
    if whole.bad:
        yield whole.take(slice(0), sorted(whole.bad))
    for start in range(0, len(order), JUDGED_ROWS):
        yield whole.take(order[start : start + JUDGED_ROWS], [])
        progress(min((start + JUDGED_ROWS) / len(order), 1))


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
                    "they will count as late; give them as a file, or give --sort"
                )
        yield batch
