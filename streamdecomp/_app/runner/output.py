"""The file or standard output that rows go to, and how it is picked up after a restart."""

from __future__ import annotations

import contextlib
import os
import sys
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from streamdecomp._app.readers import MAX_LINE
from streamdecomp._app.runner.answers import Answers, Format, header, lines
from streamdecomp._state.storable import storable

_TAIL = 512


@storable("output-mark")
@dataclass(frozen=True)
class OutputMark:
    """Where the output file ended when the state was saved."""

    size: int
    tail: int
    """The CRC-32 of the bytes before that point, which tells this file from another."""
    name: str


class Output:
    """Writes rows as UTF-8. Nothing is opened before `start`, so an early error spoils no file."""

    def __init__(
        self, path: str | None, form: Format, *, keyed: bool, extra: Sequence[str] = ()
    ) -> None:
        self._path = None if path in (None, "-") else Path(str(path))
        self._form, self._header = form, header(form, keyed, extra).encode()
        self._file: BinaryIO | None = None

    def start(self, *, append: bool = False, rewind: OutputMark | None = None) -> None:
        """Open the output. Rows after `rewind` are dropped, as they are about to come again."""
        if self._path is None:
            self._file = sys.stdout.buffer
        elif append and self._path.is_file():
            kept = self._trim(self._path, rewind)
            self._file = self._path.open("ab")
            if kept:
                return
        else:
            if self._path.is_file():
                os.truncate(self._path, 0)
            self._file = self._path.open("ab")  # which follows a truncation by logrotate
        self._put(self._header)

    def write(self, answers: Answers) -> None:
        if len(answers.batch):
            text = "\n".join(lines(answers, self._form)) + "\n"
            self._put(text.encode(errors="backslashreplace"))

    def sync(self) -> OutputMark | None:
        """Make the rows so far outlast a power cut, and say where they end."""
        if self._file is None or self._path is None or not self._path.is_file():
            return None
        os.fsync(self._file.fileno())
        with self._path.open("rb") as file:
            return _mark(file, file.seek(0, os.SEEK_END), self._path)

    def close(self) -> None:
        if self._file is not None and self._path is not None:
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
            error.filename = str(self._path or "standard output")
            raise

    def _trim(self, path: Path, rewind: OutputMark | None) -> int:
        """Cut a file back to the mark, or else to its last whole line, and return its size."""
        with path.open("r+b") as file:
            opening = self._header or b'{"'
            if not opening.startswith(file.read(len(opening))):
                raise ValueError(
                    f"{path} holds something other than rows in this format, and with --state "
                    "rows are added to it; move it away, or give another --output"
                )
            size = file.seek(0, os.SEEK_END)
            if rewind and rewind.size <= size and rewind == _mark(file, rewind.size, path):
                return file.truncate(rewind.size)
            start = file.seek(max(size - MAX_LINE, 0))
            return file.truncate(start + file.read().rfind(b"\n") + 1)


def _mark(file: BinaryIO, size: int, path: Path) -> OutputMark:
    start = file.seek(max(size - _TAIL, 0))
    return OutputMark(size, zlib.crc32(file.read(size - start)), path.name)
