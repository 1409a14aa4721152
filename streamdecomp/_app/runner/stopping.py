"""Stopping on SIGINT or SIGTERM between rows, and never in the middle of one."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

_T = TypeVar("_T")


class _Interrupted(BaseException):
    """Breaks a wait for input."""


class Stopper:
    """Within its `with` block a first signal asks for a stop, and a second one kills."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._waiting = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def watch(self, source: Iterable[_T]) -> Iterator[_T]:
        """The items of `source` until a stop is asked for, even while it is blocked."""
        items = iter(source)
        while True:
            try:
                try:
                    self._waiting = True
                    if self.signal is not None:
                        return
                    item = next(items)
                finally:
                    self._waiting = False
            except (StopIteration, _Interrupted):
                return
            yield item

    def _handle(self, number: int, _: object) -> None:
        self.signal = number
        for each in self._handlers:
            signal.signal(each, signal.SIG_DFL)
        if self._waiting:
            raise _Interrupted
