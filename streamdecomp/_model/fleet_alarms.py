"""The alarms of a keyed collection, gathered at a cost that does not grow with its quiet keys."""

from __future__ import annotations

import functools
import itertools
from collections import deque

from streamdecomp._base.alarms import Alarm
from streamdecomp._model.engine import Engine
from streamdecomp._model.roster import Key

_MOST_LEFT = 10_000
"""Beyond this many untaken alarms of keys that are gone, the oldest are dropped."""


class Inbox:
    """Knows which keys have alarms to take, even if their models are updated directly."""

    def __init__(self) -> None:
        self._unread: dict[Engine, Key] = {}
        self._left: deque[tuple[float, Alarm]] = deque(maxlen=_MOST_LEFT)

    def watch(self, key: Key, engine: Engine) -> None:
        if engine.monitor:
            engine.monitor.on_report = functools.partial(self._unread.__setitem__, engine, key)
            if engine.monitor.reports:
                self._unread[engine] = key

    def release(self, engine: Engine) -> None:
        """Let go of a model that has left the collection, but keep what it had to say."""
        if engine.monitor:
            engine.monitor.on_report = None
            if engine in self._unread:
                self._left += _take(engine, self._unread.pop(engine))

    def take(self) -> list[Alarm]:
        """In the order in which they were raised or ended."""
        timed = [*self._left, *(x for pair in self._unread.items() for x in _take(*pair))]
        self._left.clear()
        self._unread.clear()
        timed.sort(key=lambda pair: (pair[0], str(pair[1].key)))
        return [alarm for _, alarm in timed]


def _take(engine: Engine, key: Key) -> list[tuple[float, Alarm]]:
    assert engine.monitor is not None
    times = [each.raised if each.end is None else each.end for each in engine.monitor.reports]
    # A late row must not put a key's own alarms out of their order.
    return list(
        zip(itertools.accumulate(times, max), engine.monitor.take(engine, key), strict=True)
    )
