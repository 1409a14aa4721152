"""JSON that is not written a record a line, rewritten so that it is."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain, filterfalse, islice
from typing import Any

from streamdecomp._app.readers.lines import TOO_LONG, Block, is_comment, split_lines
from streamdecomp._app.readers.nesting import depth_after, unfold
from streamdecomp._app.readers.options import (
    MAX_DOCUMENT,
    MAX_LINE,
    SAMPLE,
    InputError,
    Notify,
    ReadOptions,
)
from streamdecomp._app.readers.records import parse_line

_OPENS_JSON = re.compile(r'(\[\s*+)*+(\{\s*+("|$)|$)|\[\s*+\[')
_BETWEEN = re.compile(r"\s*+")
_TOO_LARGE = (
    f"the JSON is longer than {MAX_DOCUMENT:,} characters; "
    "give each record a line of its own, as jq -c '.[]' does"
)


def as_json_lines(texts: Iterator[str], options: ReadOptions, notify: Notify) -> Iterator[str]:
    """The text as it is, unless it is JSON whose records do not each have a line."""
    seen: list[str] = []

    def opening() -> Iterator[str]:
        for text in texts:
            seen.append(text)
            yield text

    is_document = options.input_format != "csv" and _is_document(
        filterfalse(is_comment, _first_lines(opening()))
    )
    whole = chain(iter(seen), texts)
    seen = []  # so that the opening is let go once it has been passed on
    if not is_document:
        yield from whole
        return
    notify("the JSON does not have a record a line, so line numbers count its records")
    for document in _documents(split_lines(whole, longest=MAX_DOCUMENT)):
        try:
            records = unfold(document, options, is_table=True)
            while some := list(islice(records, SAMPLE)):
                yield "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in some)
        except ValueError as error:
            raise InputError(str(error)) from None


def _first_lines(texts: Iterator[str]) -> Iterator[str]:
    """The trimmed lines that are not blank. Of one that is too long, its start and `TOO_LONG`."""
    text, size = "", 0
    for more in chain(texts, "\n"):
        text, size = (text + more).lstrip(), size + len(more)
        while end := re.search("[\r\n]", text[: MAX_LINE + 1]):
            yield text[: end.start()].rstrip()
            text = text[end.end() :].lstrip()
        if len(text) > MAX_LINE:
            yield text[:SAMPLE] + TOO_LONG
        if len(text) > MAX_LINE or size > 4 * MAX_LINE:
            return


def _is_document(lines: Iterator[str]) -> bool:
    """It reads no further than a good first record, so that a pipe never waits."""
    opening = first = next(lines, "")
    if not first or not _OPENS_JSON.match(first):
        return False
    if first == "[":
        opening += (first := next(lines, ""))
    if _is_record(first):
        return False
    if first.endswith(("[", "{", TOO_LONG)):
        return True
    # A feed may begin with a record that was cut short, which shows in the line after.
    second = next(lines, "")
    return not _is_record(second) and _may_go_on(f"{opening}\n{second}".rstrip())


def _may_go_on(text: str) -> bool:
    """Whether text is JSON, or the start of some."""
    try:
        json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as error:
        return error.pos >= len(text)
    except (ValueError, RecursionError):
        return False
    return True


def _is_record(line: str) -> bool:
    try:
        return bool(parse_line(line))
    except ValueError:
        return False


def _documents(blocks: Iterator[Block]) -> Iterator[Any]:
    """Each of the JSON values that follow each other, as soon as it is whole."""
    held: list[str] = []
    start, size, depth = 1, 0, 0
    for first, lines in blocks:
        held.append("\n".join("" if is_comment(line) else line for line in lines))
        if (size := size + len(held[-1])) > MAX_DOCUMENT or TOO_LONG in lines:
            raise InputError(_TOO_LARGE)
        try:
            depth = depth_after(held[-1], depth)
        except ValueError as error:
            raise InputError(str(error)) from None
        if depth <= 0:
            yield from _decode("\n".join(held), start)
            held, start, size = [], first + len(lines), 0
    yield from _decode("\n".join(held), start)


def _decode(text: str, first_line: int) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            line = first_line + error.lineno - 1
            raise InputError(
                f"the JSON is damaged or cut short in line {line}: {error.msg}"
            ) from None
        except (ValueError, RecursionError):
            raise InputError("the JSON has a number too long, or is nested too deep") from None
        yield document
