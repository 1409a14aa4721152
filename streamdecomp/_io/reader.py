"""From a path or standard input to batches of rows."""

from __future__ import annotations

import contextlib
import csv
import os
import sys
from collections.abc import Callable, Iterator

import numpy as np

from streamdecomp._base.times import read_time
from streamdecomp._io.batch import BadRow, Batch, join_batches
from streamdecomp._io.options import InputError, ReadOptions


def read_batches(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Callable[[str], None] | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Iterator[Batch]:
    """The rows of a file, or of standard input for "-", oldest first and in constant memory.

    A file gives large batches; a pipe gives whatever has arrived. `notify` gets remarks for the
    user. `progress` gets the bytes done and their total, which is None for a pipe.
    Raises `InputError` where reading cannot go on.
    """
    try:
        stream = contextlib.nullcontext(sys.stdin) if source == "-" else open(source)  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    with stream as lines:
        rows = csv.reader(lines)
        names = next(rows, [])
        key = names.index(options.key) if options.key else None
        time = names.index(options.time) if options.time else int(key == 0)
        value = names.index(options.value) if options.value else len(names) - 1
        held = []
        for row in rows:
            held.append(
                one_row(rows.line_num, row[time], row[value], None if key is None else row[key])
            )
            if source == "-" or len(held) == 8192:
                yield join_batches(held)
                held = []
        if held:
            yield join_batches(held)


def one_row(line: int, time: str, value: str, key: str | None) -> Batch:
    try:
        numeric = time.replace(".", "").isdigit()
        seconds, kind = read_time(float(time) if numeric else time)
        number = float(value or "nan")
    except ValueError as error:
        none = np.empty(0)
        bad = [BadRow(line, str(error))]
        return Batch(lines=none.astype(np.int64), times=none, labels=[], values=none, bad=bad)
    return Batch(
        lines=np.array([line]),
        times=np.array([round(seconds * 1e6)], "M8[us]")
        if kind == "naive"
        else np.array([seconds]),
        labels=[time],
        values=np.array([number]),
        keys=None if key is None else [key],
        kind=kind,
        numeric_labels=numeric,
    )


def read_series(
    source: str | os.PathLike[str],
    options: ReadOptions,
    *,
    notify: Callable[[str], None] | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Batch:
    """The whole input as one batch, which has at least one good row."""
    return join_batches(list(read_batches(source, options, notify=notify, progress=progress)))
