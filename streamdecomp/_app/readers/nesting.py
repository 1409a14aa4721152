"""JSON as flat records: arrays of readings are unfolded, and nested fields get dotted paths."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import Any, TypeAlias

from streamdecomp._app.readers import names
from streamdecomp._app.readers.counts import SMALLEST_UNIX, read_counts
from streamdecomp._app.readers.options import MAX_COLUMNS, MAX_DEPTH, MAX_KEY, ReadOptions, shown
from streamdecomp._app.readers.spellings import spelling_of
from streamdecomp._app.readers.survey import matching
from streamdecomp._app.readers.values import JsonNumber, is_number

Record: TypeAlias = dict[str, str]
"""Trimmed cells by their dotted paths."""

_DECODER = json.JSONDecoder(parse_float=JsonNumber, parse_int=JsonNumber, parse_constant=JsonNumber)
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[^"\[\]{}]+', re.DOTALL)
_WORDS = {None: "", True: "true", False: "false"}
_NESTS = (dict, list)
_MOST_LABELS = 16
_TRIED = 8
"""The items of an array that decide whether it holds readings."""


def depth_after(text: str, depth: int = 0) -> int:
    """How many brackets are open after the text. Raises `ValueError` if it ever nests too deep."""
    steps = (1 if bracket in "[{" else -1 for bracket in _NOT_BRACKETS.sub("", text))
    for depth in accumulate(steps, initial=depth):  # noqa: B020
        if depth > MAX_DEPTH:
            raise ValueError(f"the JSON is nested more than {MAX_DEPTH} levels deep")
    return depth


def parse(text: str) -> Any:
    """A JSON object or array, whose numbers stay text. Raises `ValueError`."""
    if text.count("{") + text.count("[") > MAX_DEPTH:
        depth_after(text)
    try:
        node, end = _DECODER.raw_decode(text)
    except json.JSONDecodeError:
        node, end = _parse_mended(text), len(text)
    if type(node) not in _NESTS or text[end:] not in ("", ",", "]"):
        raise ValueError(f"{shown(text)} is not a JSON object")
    return node


def flatten(node: Any) -> Record:
    """An object or array as a record. Raises `ValueError` as soon as it has too many fields."""
    if type(node) not in _NESTS:
        raise ValueError(f"{shown(str(node))} is not a JSON object")
    record: Record = {}
    _flatten(node, "", record)
    return record


def unfold(node: Any, options: ReadOptions, *, is_table: bool) -> Iterator[Any]:
    """The readings in some JSON: those of the arrays in it that hold times, or else itself.

    Each inherits the text that stands around its array, such as a sensor's name.
    With `is_table`, the items of an outermost array are readings even without a plain time.
    """
    flags = (options.time, options.value, options.values, options.key)
    if any(re.search(r"\.\d+\b|\b\d+\.", flag) for flag in flags if flag):  # as in `axes.1`
        return iter([node])
    listed = type(node) is list and node and type(node[0]) in _NESTS
    if is_table and listed and not _holds_readings(node, options):
        return iter(list(node))
    return _unfold(node, {}, options)


def _unfold(node: Any, labels: Record, options: ReadOptions) -> Iterator[Any]:
    if not _holds_readings(node, options):
        yield labels | node if labels and type(node) is dict else node
    elif type(node) is list:
        yield from _unfold_items(node, None, labels, options)
    else:
        columns = _parallel_arrays(node, options)
        nests = {name: item for name, item in node.items() if _holds_readings(item, options)}
        own = flatten({k: v for k, v in node.items() if k not in columns and k not in nests})
        if not columns and _is_reading(own, options):
            yield labels | node
            return
        labels = dict(islice((labels | _labels_among(own, options)).items(), _MOST_LABELS))
        for row in zip(*columns.values(), strict=True):
            yield labels | dict(zip(columns, row, strict=True))
        for name, nest in nests.items():
            inherited = labels | {"series": name[: MAX_KEY + 1]} if len(nests) > 1 else labels
            items = nest if type(nest) is list else [nest]
            yield from _unfold_items(items, node.get("columns"), inherited, options)


def _unfold_items(
    items: list[Any], header: Any, labels: Record, options: ReadOptions
) -> Iterator[Any]:
    """A row such as `[time, 21.5]` is named by the header, or else by its positions."""
    named = type(header) is list and all(type(name) is str for name in header)
    for item in items:
        if type(item) is list and item and type(item[0]) not in _NESTS:
            fits = named and len(header) == len(item)
            fields = header if fits else ["time", *map(str, range(2, len(item) + 1))]
            item = dict(zip(fields, item, strict=True))
        yield from _unfold(item, labels, options) if item != [] else ()


def _holds_readings(node: Any, options: ReadOptions) -> bool:
    if type(node) is list:
        return any(
            _is_timed(item, options) or _holds_readings(item, options) for item in node[:_TRIED]
        )
    if type(node) is not dict or not (nests := [v for v in node.values() if type(v) in _NESTS]):
        return False
    return bool(_parallel_arrays(node, options)) or any(_holds_readings(v, options) for v in nests)


def _parallel_arrays(node: dict[str, Any], options: ReadOptions) -> dict[str, list[Any]]:
    """An array of times, and the arrays of its length beside it."""
    arrays = {name: item for name, item in node.items() if type(item) is list and item}
    for name, times in arrays.items():
        if _names_time(name, options) and _is_time(times[0]):
            alike = {name: array for name, array in arrays.items() if len(array) == len(times)}
            return alike if len(alike) > 1 else {}
    return {}


def _is_timed(item: Any, options: ReadOptions) -> bool:
    if type(item) is list:
        return len(item) > 1 and _is_time(item[0])
    return (
        type(item) is dict
        and len(item) > 1
        and any(
            type(cell) not in _NESTS and (_names_time(name, options) or spelling_of(str(cell)))
            for name, cell in item.items()
        )
    )


def _names_time(name: str, options: ReadOptions) -> bool:
    asked = (options.time or "").split(",")[0]
    return names.speaks_of_time(name) or bool(asked and matching(asked, [name]))


def _is_time(cell: Any) -> bool:
    if type(cell) in _NESTS:
        return False
    return bool(spelling_of(str(cell)) or read_counts([str(cell)])[0] >= SMALLEST_UNIX)


def _is_reading(own: Record, options: ReadOptions) -> bool:
    """Whether an object has a reading outside its arrays, which are then mere details."""
    if asked := options.value or (None if options.all_values else options.values):
        fields = [name for name, cell in own.items() if not cell or is_number(cell)]
        return any(matching(name, fields) for name in asked.split(","))
    times = {name for name, cell in own.items() if names.speaks_of_time(name) and _is_time(cell)}
    numbers = [name for name, cell in own.items() if name not in times and is_number(cell)]
    return bool(times and numbers) or any(names.plain(name) in names.VALUE for name in numbers)


def _labels_among(own: Record, options: ReadOptions) -> Record:
    """The fields that the flags ask for, and those that might tell series apart."""
    flags = [*(options.key or "").split(","), *options.regressors]
    asked = [i for name in flags if name for i in matching(name, list(own))]
    labels = [list(own)[i] for i in asked[:_MOST_LABELS]] + [
        name
        for name, cell in own.items()
        if not (names.speaks_of_time(name) or names.plain(name) in names.VALUE or _is_time(cell))
        and (names.speaks_of_series(name) if cell.isdecimal() else cell and not is_number(cell))
    ]
    return {name: own[name][: MAX_KEY + 1] for name in labels if len(name) <= MAX_KEY}


def _flatten(node: Any, prefix: str, record: Record) -> None:
    if len(prefix) > MAX_KEY:
        return
    items = node.items() if type(node) is dict else ((str(i), v) for i, v in enumerate(node, 1))
    for name, item in items:
        kind = type(item)
        if kind is JsonNumber:
            record[prefix + name] = item
        elif kind is str:
            record[prefix + name] = item.strip()
        elif kind in _NESTS:
            _flatten(item, f"{prefix}{name[:MAX_KEY]}.", record)
        else:
            record[prefix + name] = _WORDS[item] if kind is bool or item is None else str(item)
        if len(record) > MAX_COLUMNS:
            raise ValueError(f"the record has more than {MAX_COLUMNS:,} fields")


def _parse_mended(text: str) -> Any:
    """What the text holds once a last comma is dropped and C's `nan` is made null, or None."""
    mended = re.sub(r",\s*+\}$", "}", text)
    mended = re.sub(r'(?<=":)\s*+-?(nan|inf)(?=\s*[,}])', "null", mended)
    try:
        return _DECODER.decode(mended)
    except json.JSONDecodeError:
        return None
