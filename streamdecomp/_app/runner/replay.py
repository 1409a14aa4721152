"""Telling the rows of a file or pipe that a saved run has learned from those it has not."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.batches import select, split
from streamdecomp._app.runner.ledger import Ledger, Position, Prints, fingerprints


class Replay:
    """Passes on the rows that are new to a ledger.

    An input that begins with exactly the rows read before goes on after them. Until a mark has
    shown whether it does, its rows are held back. Any other input is judged row by row.
    `begin` is called once, before any row is passed on, with whether the input is the old one.
    """

    def __init__(
        self, ledger: Ledger, newest: Callable[[], dict[str, float]], begin: Callable[[bool], None]
    ) -> None:
        self.repeated = self.too_old = 0
        self._ledger, self._newest, self._begin = ledger, newest, begin
        self._checking = True
        self._read, self._verified = Position(), (0, 0, 0)
        self._held: list[Batch] = []

    def sift(self, batch: Batch) -> Iterator[tuple[Batch, Prints]]:
        """The new rows, with their fingerprints. The ledger counts them as read."""
        saved = self._ledger.position
        if self._checking and not saved.rows:
            yield from self._start_afresh()
        while self._checking and len(batch):
            mark = self._read.next_mark()
            head, batch = split(batch, min(mark, saved.rows) - self._read.rows)
            self._held.append(head)
            self._read.advance(fingerprints(head))
            if self._read.rows in (mark, saved.rows):
                yield from self._compare(saved)
        if not self._checking:
            yield self._new_rows(batch)
        elif batch.bad:
            self._held.append(batch)

    def finish(self) -> Iterator[tuple[Batch, Prints]]:
        """The rows still held at the end of an input that is shorter than the old one."""
        if self._held or self._read.rows:
            yield from self.decide()

    def decide(self) -> Iterator[tuple[Batch, Prints]]:
        """Wait no longer for the input to prove the old one, and pass on the rows held."""
        if self._checking:
            yield from self._start_afresh()

    def _compare(self, saved: Position) -> Iterator[tuple[Batch, Prints]]:
        read = self._read
        whole = read.rows == saved.rows
        if read.digest != (saved.digest if whole else saved.marks[len(read.marks) - 1]):
            yield from self._start_afresh()
            return
        self.repeated, self._held = read.rows, []
        self._verified = read.rows, read.digest, len(read.marks)
        if whole:
            self._checking = False
            self._begin(True)

    def _start_afresh(self) -> Iterator[tuple[Batch, Prints]]:
        rows, digest, marks = self._verified
        position = replace(self._read, rows=rows, digest=digest, marks=self._read.marks[:marks])
        self._ledger.begin_input(position, self._newest())
        self._checking = False
        self._begin(False)
        held, self._held = self._held, []
        yield from map(self._new_rows, held)

    def _new_rows(self, batch: Batch) -> tuple[Batch, Prints]:
        prints = fingerprints(batch)
        self._ledger.position.advance(prints)
        if self._ledger.overlap is None:
            return batch, prints
        repeats, old = self._ledger.overlap.known(batch, prints)
        self.repeated += int(repeats.sum())
        self.too_old += int(old.sum())
        new = ~(repeats | old)
        return select(batch, new), prints[new]
