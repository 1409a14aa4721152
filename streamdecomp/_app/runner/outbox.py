"""Results on their way to the broker, none of which may hold up the rest."""

from __future__ import annotations

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from streamdecomp._app.readers.options import shown

Result: TypeAlias = tuple[str, str]
"""A topic below that of `--publish`, and a payload."""

MOST_WAITING = 50_000
_WINDOW = 100
"""How many results may await confirmation at once."""
_STRIKES = 3
"""A result is taken as refused once this many connections have ended with it alone in flight."""
_MUTED_FOR = 600.0
_MOST_LEVELS = 200
"""mosquitto drops a client whose topic has more separators than this."""
_PATIENCE = 60.0


class Outbox:
    """Keeps each result until the broker has confirmed it.

    In MQTT 3.1.1 a broker refuses a message by closing the connection, and does not say which
    one. So after a loss, those that were in flight go one at a time until the culprit shows.
    """

    def __init__(self, prefix: str, say: Callable[[str], None]) -> None:
        self._prefix, self._say, self._lock = prefix, say, threading.Lock()
        self._waiting: deque[Result] = deque()
        self._flight: deque[tuple[Result, Any, float]] = deque()
        self._muted: dict[str, float] = {}
        self._strikes, self._spilled = 0, False
        self.suspects = 0

    def __len__(self) -> int:
        with self._lock:
            return len(self._waiting) + len(self._flight)

    @property
    def is_full(self) -> bool:
        return len(self._waiting) > MOST_WAITING

    def put(self, results: Iterable[Result]) -> None:
        with self._lock:
            self._waiting.extend(results)

    def unconfirmed(self) -> list[Result]:
        with self._lock:
            return [*(result for result, _, _ in self._flight), *self._waiting]

    def pump(self, client: Any, qos: int) -> bool:
        """Send what there is room for. False if the broker has stopped confirming."""
        with self._lock:
            self._forget_confirmed()
            while self._waiting and len(self._flight) < (1 if self.suspects else _WINDOW):
                result = self._waiting.popleft()
                if (sent := self._send(client, result, qos)) is None:
                    self.suspects = max(self.suspects - 1, 0)
                elif sent.rc:  # the connection has ended, or the packet number is in use
                    self._waiting.appendleft(result)
                    break
                else:
                    self._flight.append((result, sent, time.monotonic()))
            return not self._flight or time.monotonic() < self._flight[0][2] + _PATIENCE

    def spill(self, client: Any) -> None:
        """Send the oldest results unconfirmed, for when confirmations are stuck behind a flood."""
        with self._lock:
            while self.is_full:
                self._send(client, self._waiting.popleft(), 0)
            if not self._spilled:
                self._spilled = True
                self._say("warning: the broker confirms results too slowly, so some go at QoS 0")

    def connection_lost(self) -> None:
        with self._lock:
            self._forget_confirmed()
            lost = [result for result, _, _ in self._flight]
            self._flight.clear()
            self._strikes += len(lost) == 1
            if self._strikes == _STRIKES:
                self._mute(lost[0][0], "the broker closes the connection on them")
                self._strikes = 0
            self._waiting.extendleft(reversed(lost))
            self.suspects = max(self.suspects, len(lost))

    def _forget_confirmed(self) -> None:
        while self._flight and not (sent := self._flight[0][1]).rc and sent.is_published():
            self._flight.popleft()
            self._strikes, self.suspects = 0, max(self.suspects - 1, 0)

    def _send(self, client: Any, result: Result, qos: int) -> Any:
        """paho's record of the message, or None if it is dropped."""
        level, text = result
        if self._muted.get(level, 0) > time.monotonic():
            return None
        if (topic := self._topic(level)).count("/") > _MOST_LEVELS:
            return self._mute(level, f"that has over {_MOST_LEVELS} levels")
        return client.publish(topic, text, qos=qos)

    def _topic(self, level: str) -> str:
        """Brokers drop a client whose topic has a wildcard, a control or a non-character."""
        if not level.isprintable():
            level = "".join(c if c.isprintable() else "_" for c in level)
        return f"{self._prefix}/{re.sub('[+#]', '_', level)}"

    def _mute(self, level: str, reason: str) -> None:
        if len(self._muted) > MOST_WAITING:
            self._muted.clear()
        self._muted[level] = time.monotonic() + _MUTED_FOR
        self._say(
            f"warning: results for the topic {shown(self._topic(level))} are not published for "
            f"the next {_MUTED_FOR / 60:g} minutes, since {reason}"
        )
