"""The messages that have been taken from a broker since the state was last saved."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from streamdecomp._app.readers.options import Notify, ignore
from streamdecomp._state.files import append, write_atomically


class Message(NamedTuple):
    """One MQTT message. Its fields, in this order, are the journal's format."""

    number: int
    """Counts from 1 over the life of a state."""
    arrived: float
    topic: str
    packet: int
    """The broker's identifier, which a redelivery shares with the first attempt."""
    redelivered: bool
    payload: bytes
    epoch: int = 0
    """When the broker's session began. Each session numbers its packets anew."""
    backlog: int = 0
    """Its place, from 1, among the messages that were waiting when we connected, or else 0."""


class Journal:
    """A file of messages, one to a line behind a CRC-32, synced before they are acknowledged."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def recover(
        self, after: int, until: float = float("inf"), say: Notify = ignore
    ) -> Iterator[Message]:
        """The messages beyond number `after`, or beyond the arrival time `until`.

        Numbers alone would not do, since they are used again after a backup is restored.
        A damaged line is skipped. One that a crash has torn was never acknowledged, and is cut off.
        """
        if not self._path.exists():
            write_atomically(self._path, b"")
        with self._path.open("r+b") as file:
            for place, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    file.truncate(file.tell() - len(line))
                    return
                if (message := _open(line)) is None:
                    say(f"warning: line {place} of {self._path} is damaged, and is skipped")
                elif message.number > after or message.arrived > until:
                    yield message

    def append(self, messages: list[Message]) -> None:
        records = ([*each[:5], each.payload.decode("latin-1"), *each[6:]] for each in messages)
        append(self._path, (_sealed(json.dumps(record).encode()) for record in records))

    def clear(self) -> None:
        if self._path.exists():
            os.truncate(self._path, 0)


def _sealed(text: bytes) -> bytes:
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _open(line: bytes) -> Message | None:
    if line != _sealed(line[9:-1]):
        return None
    try:
        record = json.loads(line[9:])
        return Message(*record)._replace(payload=record[5].encode("latin-1"))
    except (ValueError, TypeError, AttributeError):
        return None
