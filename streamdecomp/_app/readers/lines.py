"""Bytes as numbered lines of text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain, count
from typing import NamedTuple

from streamdecomp._app.readers.options import MAX_LINE, InputError, Notify, ReadOptions

TOO_LONG = "\0"
"""Stands for a line over the limit. No real line has a NUL, since those become spaces."""
TOO_LONG_REASON = f"the line is longer than {MAX_LINE:,} characters"

_HEAD_LIMIT = 16 * MAX_LINE
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|//|```)")


class Block(NamedTuple):
    """Consecutive whole lines, without their ends."""

    first: int
    lines: list[str]


class Head:
    """Lines that can be looked through before they are read. It never reads more than is asked."""

    def __init__(self, blocks: Iterator[Block]) -> None:
        self._blocks = blocks
        self._held: list[str] = []
        self._first = 1
        self._failure: InputError | None = None

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """Line numbers and lines, from line `start` on, up to a limit on their total size."""
        size = 0
        for number in count(max(start, self._pull_first())):
            while number - self._first >= len(self._held):
                if not self._pull():
                    return
            line = self._held[number - self._first]
            if (size := size + len(line) + 1) > _HEAD_LIMIT:
                return
            yield number, line

    def blocks(self, start: int) -> Iterator[Block]:
        """All the lines from line `start` on. This uses the head up."""
        held, self._held = self._held[max(start - self._first, 0) :], []
        yield Block(max(start, self._first), held)
        self.check()
        yield from from_line(self._blocks, start)

    def check(self) -> None:
        """Raise the error, if any, that cut the lines short."""
        if self._failure is not None:
            raise self._failure

    def _pull_first(self) -> int:
        if not self._held:
            self._pull()
        return self._first

    def _pull(self) -> bool:
        try:
            block = next(self._blocks, None)
        except InputError as error:
            block, self._failure = None, error
        if block is not None:
            self._first = self._first if self._held else block.first
            self._held += block.lines
        return block is not None


def read_blocks(
    texts: Iterator[str],
    options: ReadOptions,
    notify: Notify,
    unended: Callable[[int], None] = lambda line: None,
) -> Iterator[Block]:
    """The lines that each piece of text completes, apart from those the user asked to skip.

    If the last line has no end, `unended` gets its number before the line is handed on.
    """
    return _mend(from_line(split_lines(texts, unended), options.skip_lines + 1), notify)


def from_line(blocks: Iterator[Block], start: int) -> Iterator[Block]:
    for first, lines in blocks:
        if first + len(lines) > start:
            yield Block(first, lines) if first >= start else Block(start, lines[start - first :])


def decode(payload: bytes, encoding: str | None) -> str:
    """A whole message as text."""
    return "".join(decode_chunks(iter([payload]), encoding)).translate(_WINDOWS)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def decode_chunks(chunks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    head = next(chunks)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    name = marked or encoding
    wide = re.match(rb"([^\0]\0){2}|(\0[^\0]){2}", head)
    if wide and not marked and codecs.lookup(name or "utf-16").name == "utf-16":
        name = "utf-16-le" if wide[1] else "utf-16-be"
    errors = "surrogateescape" if name is None or marked == "utf-8" else "replace"
    decoder = codecs.getincrementaldecoder(name or "utf-8")(errors)
    try:
        for chunk in chain([head], chunks):
            yield decoder.decode(chunk).replace("\ufeff", "").replace("\0", " ").replace("\x1a", "")
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"the input is not {name} text; correct --encoding") from None


def split_lines(
    texts: Iterator[str],
    unended: Callable[[int], None] = lambda line: None,
    longest: int = MAX_LINE,
) -> Iterator[Block]:
    number, size = 1, 0
    pieces: list[str] = []  # of the line that has not ended yet
    after_return = False
    for text in filter(None, texts):
        # A line ends at its CR, without waiting to see whether an LF follows.
        skip, after_return = after_return and text[0] == "\n", text[-1] == "\r"
        *lines, rest = text[skip:].replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if lines:
            lines[:1] = [] if size > longest else ["".join([*pieces, lines[0]])]
            pieces, size = [], 0
        if max(map(len, lines), default=0) > longest:
            lines = [TOO_LONG if len(line) > longest else line for line in lines]
        if size <= longest:
            pieces.append(rest)
            if (size := size + len(rest)) > longest:
                lines.append(TOO_LONG)
        if lines:
            yield Block(number, lines)
        number += len(lines)
    if 0 < size <= longest:
        unended(number)
        yield Block(number, ["".join(pieces)])


def _mend(blocks: Iterator[Block], notify: Notify) -> Iterator[Block]:
    """Read the bytes that are not UTF-8 as Windows-1252, and say so once."""
    told = False
    for first, lines in blocks:
        text = "".join(lines)
        if not text.isascii() and _STRAY_BYTE.search(text):
            if not told:
                at = next(i for i, line in enumerate(lines, first) if _STRAY_BYTE.search(line))
                notify(
                    f"line {at} is not UTF-8, so it is read as Windows-1252; "
                    "if names look wrong, give --encoding"
                )
            told, lines = True, [line.translate(_WINDOWS) for line in lines]
        yield Block(first, lines)
