"""The messages that have been taken from a broker since the state was last saved."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from streamdecomp._state.files import write_atomically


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


class Journal:
    """A file of messages, one to a line behind a CRC-32, synced before they are acknowledged."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def recover(self, after: int) -> Iterator[Message]:
        """The messages numbered beyond `after`. A line that a crash has torn is cut off."""
        if not self._path.exists():
            write_atomically(self._path, b"")
        with self._path.open("r+b") as file:
            whole = 0
            for line in file:
                if line != _sealed(line[9:-1]):
                    file.truncate(whole)
                    return
                whole += len(line)
                number, arrived, topic, packet, again, text = json.loads(line[9:])
                if number > after:
                    yield Message(number, arrived, topic, packet, again, text.encode("latin-1"))

    def append(self, messages: list[Message]) -> None:
        records = ([*message[:-1], message.payload.decode("latin-1")] for message in messages)
        with self._path.open("ab") as file:
            file.writelines(_sealed(json.dumps(record).encode()) for record in records)
            file.flush()
            os.fsync(file.fileno())

    def clear(self) -> None:
        if self._path.exists():
            os.truncate(self._path, 0)


def _sealed(text: bytes) -> bytes:
    return b"%08x %s\n" % (zlib.crc32(text), text)
