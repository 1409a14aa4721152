"""Telling a message that the broker has delivered before from a new one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.batches import seconds_of
from streamdecomp._app.runner.journal import Message
from streamdecomp._app.runner.ledger import Ledger, Prints, fingerprints


class Repeats:
    """A reading is known by its key, time and value.

    One without a time has its session and packet number instead. Those come round again, so it is
    a repeat only if the broker also flags it as one, or if it opens the backlog of a connection:
    a broker that has crashed delivers its last stored queue again, in order and unflagged.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._place, self._only_repeats = ledger, 0, True

    def new(self, batch: Batch, messages: Sequence[Message]) -> tuple[NDArray[np.bool_], Prints]:
        """Which rows are new, and the fingerprints of all. `messages` has one for each row."""
        packets = np.array([-(m.packet + (m.epoch % 2**36 << 16)) for m in messages], float)
        prints = fingerprints(batch, packets if batch.stamped else seconds_of(batch))
        known = set(self._ledger.recent[np.isin(self._ledger.recent, prints)].tolist())
        new, last = np.ones(len(batch), dtype=bool), None
        for i, (message, mark) in enumerate(zip(messages, prints.tolist(), strict=True)):
            if message is not last and 0 < message.backlog <= (self._place or message.backlog):
                self._only_repeats = True
            self._place, last = message.backlog, message
            doubted = message.redelivered or (message.backlog and self._only_repeats)
            new[i] = mark not in known or (batch.stamped and not doubted)
            self._only_repeats &= not new[i]
            known.add(mark)
        return new, prints
