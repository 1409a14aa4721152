"""The bytes of a file or a pipe, unzipped."""

from __future__ import annotations

import contextlib
import io
import math
import os
import re
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import IO

from streamdecomp._app.readers.options import InputError, Notify, ReadOptions
from streamdecomp._app.readers.workbooks import CONVERTERS

CHUNK = 1 << 19

_NOT_TEXT = {
    **dict.fromkeys(CONVERTERS, "a gzipped spreadsheet or Parquet file; unpack it"),
    b"\x89HDF": "an HDF5 or NetCDF file; convert it to CSV",
    b"%PDF": "a PDF document; export the data as CSV",
    b"\xfd7zX": "packed with xz; pipe it through xzcat",
    b"BZh9": "packed with bzip2; pipe it through bzcat",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard; pipe it through zstdcat",
    b'"TOB': "a binary Campbell file; convert it to TOA5",
}


class Source:
    """An open input. A file can be read many times over, even at once; a pipe only once."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.name = name
        self._stream = stream
        try:
            self._descriptor: int | None = stream.fileno()
        except io.UnsupportedOperation:
            self._descriptor = None
        status = None if self._descriptor is None else os.fstat(self._descriptor)
        self.is_file = status is not None and stat.S_ISREG(status.st_mode)
        self._start = stream.tell() if self.is_file else 0
        self.size = status.st_size - self._start if status and self.is_file else None
        self.is_zipped = False
        self._peeked = b""
        self.done = 0
        """How far the latest read has come, in bytes before unzipping."""

    def chunks(self) -> Iterator[bytes]:
        """The content from its start. The first chunk has four bytes, if the content has."""
        head, rest = _split_head(self.raw_chunks())
        if head.startswith(b"\x1f\x8b"):
            self.is_zipped = True
            head, rest = _split_head(self._unzip(chain([head], rest)))
        if head[:4] in _NOT_TEXT:
            raise InputError(f"{self.name} is {_NOT_TEXT[head[:4]]}")
        yield head
        yield from rest

    def magic(self) -> bytes:
        """The first four bytes, which stay to be read."""
        self._peeked = _split_head(self.raw_chunks())[0]
        return self._peeked[:4]

    def raw_chunks(self) -> Iterator[bytes]:
        done = len(self._peeked)
        self.done = done
        yield from [self._peeked] if done else []
        while chunk := self._read(done):
            self.done = done = done + len(chunk)
            yield chunk

    def _read(self, offset: int) -> bytes:
        try:
            if self.is_file:
                self._stream.seek(self._start + offset)
            elif self._descriptor is not None:
                return os.read(self._descriptor, CHUNK)
            return bytes(getattr(self._stream, "read1", self._stream.read)(CHUNK))
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None

    def _unzip(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        member = zlib.decompressobj(wbits=31)
        try:
            for packed in chunks:
                text = b""
                while packed or len(text) == CHUNK:
                    if member.eof:
                        if not (packed := packed.lstrip(b"\0")):
                            break
                        member = zlib.decompressobj(wbits=31)
                    text = member.decompress(packed, CHUNK)
                    packed = member.unused_data if member.eof else member.unconsumed_tail
                    yield text
        except zlib.error as error:
            raise InputError(f"{self.name} is a damaged gzip file ({error})") from None
        if not member.eof:
            raise InputError(f"{self.name} is a gzip file that was cut short")


@contextlib.contextmanager
def open_source(
    path: str | os.PathLike[str], options: ReadOptions, notify: Notify, *, as_file: bool
) -> Iterator[tuple[Source, ReadOptions]]:
    """The text of a path, or of standard input for "-", and the options by which to read it.

    A spreadsheet or a Parquet file becomes text in a temporary file. With `as_file`, a pipe is
    copied to one.
    """
    name = "standard input" if path == "-" else os.fspath(path)
    with contextlib.ExitStack() as stack:
        try:
            if path == "-" and sys.stdin is None:
                raise InputError("standard input is closed")
            stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            source = Source(stream, name)
            converter = CONVERTERS.get(source.magic())
            if (as_file or converter) and not source.is_file:
                stream = stack.enter_context(tempfile.TemporaryFile())
                stream.writelines(source.raw_chunks())
                stream.seek(0)
                source = Source(stream, name)
            if converter:
                text = stack.enter_context(tempfile.TemporaryFile())
                converter(stream, text, options, notify)
                text.seek(0)
                source = Source(text, name)
                options = replace(options, delimiter="\t", encoding="utf-8", input_format="csv")
            elif options.sheet:
                raise InputError(f"--sheet is for a spreadsheet, which {name} is not")
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        yield source, options


def most_memory() -> float:
    """The bytes of memory that the machine has, or that a container allows. Swap counts."""
    limits = [math.inf]
    with contextlib.suppress(OSError, ValueError):
        sizes = re.findall(r"(?:MemTotal|SwapTotal): *(\d+)", Path("/proc/meminfo").read_text())
        memory, swap = (1024 * int(size) for size in sizes)
        limits.append(memory + swap)
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) + swap)
    return min(limits)


def _split_head(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4:
            break
    return head, chunks
