"""A file that holds each line once, though a run is killed or its state is put back.

The state marks where the file ended at the last save. Lines beyond the mark, the tail, are never
cut off, since nothing promises that they will come again. Those that do are not written twice.
"""

from __future__ import annotations

import contextlib
import os
import sys
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from streamdecomp._state.files import sync
from streamdecomp._state.storable import storable

_CHECKED = 512
_BLOCK = 65_536
_MOST_PASSED = 100_000


@storable("output-mark")
@dataclass(frozen=True)
class OutputMark:
    """Where the lines that the state knows of end."""

    size: int
    tail: int
    """The CRC-32 of the bytes before that point, which tells this file from another."""
    name: str
    drafts: int = 1
    """How many lines after it answer a half-written row. The first format did not say."""


class Tail:
    """The lines beyond a mark. They are expected in their order, so few are held at a time."""

    def __init__(self, lines: Iterator[bytes], start: int, identify: Callable[[bytes], bytes]):
        self.reached = self._position = start
        """The end of the furthest line that has come again."""
        self.unclaimed = 0
        """How many lines have been passed over, and have not come again."""
        self._lines, self._identify = lines, identify
        self._passed: OrderedDict[bytes, int] = OrderedDict()

    def claim(self, line: bytes) -> bool:
        """Whether the tail has this line. Each of its own can be claimed once."""
        wanted = self._identify(line)
        if self._passed.get(wanted):
            self._passed[wanted] -= 1
            self.unclaimed -= 1
            return True
        return self.seek(wanted)

    def seek(self, wanted: bytes | None) -> bool:
        """Pass over lines up to the wanted one, or to the end."""
        for line in self._lines:
            self._position += len(line)
            if (found := self._identify(line)) == wanted:
                self.reached = self._position
                return True
            self.unclaimed += 1
            self._passed[found] = self._passed.get(found, 0) + 1
            if len(self._passed) > _MOST_PASSED:
                self._passed.popitem(last=False)
        return False


class LineFile:
    """Writes UTF-8. Nothing is opened before `start`, so an early error spoils no file."""

    def __init__(
        self, path: str | None, flag: str, header: str, identify: Callable[[bytes], bytes]
    ) -> None:
        """A file has CSV under a `header`, or else JSON.

        `identify` gives the part of a line that is the same whichever model wrote it.
        """
        self.path = None if path in (None, "-") else Path(str(path))
        self.has_grown = False
        self._flag, self._header, self._identify = flag, header.encode(), identify
        self._file: BinaryIO | None = None
        self._tail: Tail | None = None
        self._marked = False

    def start(
        self, resume: OutputMark | None = None, *, append: bool = False, redraft: bool = False
    ) -> None:
        """Open the file. With `redraft`, the lines that the mark calls drafts will be replaced."""
        kept = 0
        if self.path is None:
            self._file = sys.stdout.buffer
        else:
            if self.path.is_file() and append:
                kept = self._pick_up(self.path, resume, redraft)
            elif self.path.is_file():
                os.truncate(self.path, 0)
            self._file = self.path.open("ab")  # which follows a truncation by logrotate
        if not kept:
            self._put(self._header)

    def write(self, lines: list[str]) -> None:
        """Add those of the lines that the tail does not have."""
        if (tail := self._tail) is not None:
            lines = [line for line in lines if not tail.claim(_encode(line))]
            if lines and not tail.unclaimed:
                self._tail = None
        if lines:
            self._put(_encode("\n".join(lines)))
            self.has_grown = True

    def unclaimed(self) -> int:
        """How many lines beyond the mark have not come again."""
        if self._tail is None or not self._marked:
            return 0
        self._tail.seek(None)
        return self._tail.unclaimed

    def sync(self, drafts: int = 0) -> OutputMark | None:
        """Make the lines so far outlast a power cut, and say where they end."""
        if self._file is None or self.path is None or not self.path.is_file():
            return None
        sync(self._file)
        with self.path.open("rb") as file:
            end = file.seek(0, os.SEEK_END)
            if self._tail is not None and self._marked and not self.has_grown:
                end = min(end, self._tail.reached)
            return OutputMark(end, _checksum(file, end), self.path.name, drafts)

    def close(self) -> None:
        self._tail = None
        if self._file is not None and self.path is not None:
            with contextlib.suppress(OSError):  # a failed write has been reported already
                self._file.close()

    def _put(self, data: bytes) -> None:
        assert self._file is not None
        try:
            view = memoryview(data)
            while view:  # under `python -u` the stream is raw, and may take only a part
                view = view[self._file.write(view) :]
            self._file.flush()
        except OSError as error:
            error.filename = str(self.path or "standard output")
            raise

    def _pick_up(self, path: Path, mark: OutputMark | None, redraft: bool) -> int:
        """Drop a torn last line, find the tail, and return the file's size."""
        with path.open("r+b") as file:
            opening = self._header or b'{"'
            if not opening.startswith(file.read(len(opening))):
                raise ValueError(
                    f"{path} holds something other than rows in this format, and with --state "
                    f"rows are added to it; move it away, or give another {self._flag}"
                )
            size = _end_of_last_line(file)
            start = size if mark is None else len(self._header)  # a rotated file is all tail
            if mark and mark.name == path.name and mark.size <= size:
                self._marked = mark.tail == _checksum(file, mark.size)
                start = max(mark.size, start) if self._marked else start
                beyond_drafts = islice(self._read(path, start, size), mark.drafts, None)
                if self._marked and redraft and next(beyond_drafts, None) is None:
                    size = min(start, size)
            if start < size:
                self._tail = Tail(self._read(path, start, size), start, self._identify)
            return file.truncate(size)

    def _read(self, path: Path, start: int, end: int) -> Iterator[bytes]:
        """The lines between two places. A quoted cell of CSV may hold line ends."""
        with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
            file.seek(start)
            while start < end and (line := file.readline()):
                while self._header and line.count(b'"') % 2 and len(line) < _BLOCK:
                    if start + len(line) >= end or not (more := file.readline()):
                        break
                    line += more
                start += len(line)
                yield line


def _encode(text: str) -> bytes:
    return f"{text}\n".encode(errors="backslashreplace")


def _end_of_last_line(file: BinaryIO) -> int:
    for end in range(file.seek(0, os.SEEK_END), 0, -_BLOCK):
        start = file.seek(max(end - _BLOCK, 0))
        if length := file.read(end - start).rfind(b"\n") + 1:
            return start + length
    return 0


def _checksum(file: BinaryIO, end: int) -> int:
    start = file.seek(max(end - _CHECKED, 0))
    return zlib.crc32(file.read(end - start))
