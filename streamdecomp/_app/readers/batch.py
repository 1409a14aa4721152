"""Rows as the readers hand them on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
    """Where each row starts in the input, from 1. Rows may share a line, and come in any order."""
    times: NDArray[Any]
    """Ready for `Decomposer.update_many`: `datetime64[us]` if `kind` is naive, else floats."""
    labels: list[str]
    """The times to write out: numbers and ISO 8601 as they came, other spellings as ISO 8601."""
    values: Floats
    """NaN where missing."""
    keys: list[str] | None = None
    x: dict[str, Floats] | None = None
    """The regressors by name, with NaN where one is missing."""
    kind: Kind = "number"
    """Aware times are Unix seconds. Numbers are the input's own, and have no known unit."""
    numeric_labels: bool = False
    """Whether the input wrote its times as numbers, as it does Unix times and decimal years."""
    stamped: bool = False
    """Whether the times are those at which the rows arrived."""
    bad: list[BadRow] = field(default_factory=list)
    """The rows that are left out of the columns, in the order of the batch."""
    unended: bool = False
    """Whether this is the last line of a file, alone, and has no end, so may be cut short."""

    @classmethod
    def of_bad(cls, bad: list[BadRow], *, keyed: bool) -> Batch:
        """A batch without a good row."""
        none = np.empty(0)
        keys: list[str] | None = [] if keyed else None
        return cls(
            lines=none.astype(np.int64), times=none, labels=[], values=none, keys=keys, bad=bad
        )

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: slice | NDArray[Any], bad: list[BadRow] | None = None) -> Batch:
        """The good rows that a slice, a mask or indices choose, with these bad rows or its own."""
        chosen = (
            np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else np.asarray(rows)
        )
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        places = chosen.tolist()
        return replace(
            self,
            lines=self.lines[chosen],
            times=self.times[chosen],
            labels=[self.labels[i] for i in places],
            values=self.values[chosen],
            keys=None if self.keys is None else [self.keys[i] for i in places],
            x=self.x and {name: column[chosen] for name, column in self.x.items()},
            bad=self.bad if bad is None else bad,
        )

    def by_key(self) -> Iterator[tuple[str | None, NDArray[np.int64]]]:
        """Each key with the indices of its rows. A single series has the key None."""
        if self.keys is None:
            yield None, np.arange(len(self))
            return
        groups = defaultdict(list)
        for row, key in enumerate(self.keys):
            groups[key].append(row)
        yield from ((key, np.array(rows)) for key, rows in groups.items())


def join_batches(batches: Sequence[Batch]) -> Batch:
    """One or more batches of one input as a single batch."""
    full = [batch for batch in batches if len(batch)] or [batches[0]]
    first = full[0]
    return replace(
        first,
        lines=np.concatenate([batch.lines for batch in full]),
        times=np.concatenate([batch.times for batch in full]),
        labels=list(chain.from_iterable(batch.labels for batch in full)),
        values=np.concatenate([batch.values for batch in full]),
        keys=None if first.keys is None else [key for b in full for key in b.keys or ()],
        x=first.x and {name: np.concatenate([b.x[name] for b in full if b.x]) for name in first.x},
        bad=[row for batch in batches for row in batch.bad],
        unended=False,
    )
