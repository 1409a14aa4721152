"""Rows as the readers hand them on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._time.times import Kind


class BadRow(NamedTuple):
    """A row that could not be read."""

    line: int
    reason: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.reason}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch:
    """Consecutive rows as parallel columns. It may hold bad rows alone."""

    lines: NDArray[np.int64]
    """Where each row starts in the input, from 1. They fall if the input was newest first."""
    times: NDArray[Any]
    """Ready for `Decomposer.update_many`: `datetime64[us]` if `kind` is naive, else floats."""
    labels: list[str]
    """The times to write out: numbers and ISO 8601 as they came, other spellings as ISO 8601."""
    values: Floats
    """NaN where missing."""
    keys: list[str] | None = None
    kind: Kind = "number"
    """Aware times are Unix seconds. Numbers are the input's own, and have no known unit."""
    numeric_labels: bool = False
    """Whether the input wrote its times as numbers, as it does Unix times and decimal years."""
    bad: list[BadRow] = field(default_factory=list)
    """The rows that are left out of the columns, in the order of the batch."""
    unended: bool = False
    """Whether this is the last row of a file, alone, and has no line end, so may be cut short."""

    def __len__(self) -> int:
        return len(self.lines)


def join_batches(batches: Sequence[Batch]) -> Batch:
    """One or more batches of one input as a single batch."""
    full = [batch for batch in batches if len(batch)] or [batches[0]]
    return Batch(
        lines=np.concatenate([batch.lines for batch in full]),
        times=np.concatenate([batch.times for batch in full]),
        labels=list(chain.from_iterable(batch.labels for batch in full)),
        values=np.concatenate([batch.values for batch in full]),
        keys=None if full[0].keys is None else [key for b in full for key in b.keys or ()],
        kind=full[0].kind,
        numeric_labels=full[0].numeric_labels,
        bad=[row for batch in batches for row in batch.bad],
    )


def take_rows(batch: Batch, rows: slice, bad: list[BadRow]) -> Batch:
    """Some of a batch's good rows, with the given bad ones."""
    return replace(
        batch,
        lines=batch.lines[rows].copy(),
        times=batch.times[rows].copy(),
        labels=batch.labels[rows],
        values=batch.values[rows].copy(),
        keys=None if batch.keys is None else batch.keys[rows],
        bad=bad,
    )
