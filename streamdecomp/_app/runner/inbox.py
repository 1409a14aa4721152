"""Messages on their way from the network's thread to the run's."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

MOST_MESSAGES, MOST_BYTES = 10_000, 16_000_000
"""What may wait in memory. Beyond that the broker has to hold it."""


class Delivery(NamedTuple):
    """One of paho's messages, with when and how it came."""

    message: Any
    arrived: float
    client: Any
    """That of its connection. On a later one, its packet number may be another message's."""
    epoch: int
    """When its session began, or 0 if that was before this process."""
    early: bool
    """Whether it came before the subscription was answered, and so had been waiting."""
    backlog: int = 0


class Inbox:
    """A queue that is bounded in both count and bytes, and is emptied all at once."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._items: list[Delivery] = []
        self._bytes, self._closed = 0, False

    @property
    def is_full(self) -> bool:
        return len(self._items) >= MOST_MESSAGES or self._bytes >= MOST_BYTES

    def put(self, delivery: Delivery) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed or not self.is_full)
            if not self._closed:
                self._items.append(delivery)
                self._bytes += len(delivery.message.payload)
                self._changed.notify_all()

    def take(self, timeout: float) -> list[Delivery]:
        with self._changed:
            self._changed.wait_for(lambda: self._items, timeout)
            items, self._items, self._bytes = self._items, [], 0
            self._changed.notify_all()
            return items

    def close(self) -> None:
        with self._changed:
            self._closed, self._items, self._bytes = True, [], 0
            self._changed.notify_all()
