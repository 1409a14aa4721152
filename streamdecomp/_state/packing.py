"""The envelope of saved state: its magic, version and checksum. docs/state.md has the layout."""

from __future__ import annotations

import hashlib
import json
import struct
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from streamdecomp._state.storable import NAMES
from streamdecomp._state.trees import Decoder, Encoder

_T = TypeVar("_T")
Bytes: TypeAlias = bytes | bytearray | memoryview

MAGIC = b"\x89SDSTATE"
VERSION = 2
MIGRATIONS: dict[int, dict[str, Callable[[dict[str, Any]], dict[str, Any]]]] = {}
"""`MIGRATIONS[n][name]` turns a saved class's fields, arrays and all, from version n to n + 1."""

_HEAD = struct.Struct("<8sIQQ")  # magic, version, bytes of JSON, bytes of array data
_DIGEST = hashlib.sha256().digest_size
_OPENED_BY = {
    "keyed": "a keyed collection; open it with KeyedDecomposer.load",
    "run": "the state of `streamdecomp run`",
}


class StateError(ValueError):
    """Saved state that cannot be opened: damaged, from a newer version, or of another kind.

    >>> from streamdecomp import Decomposer
    >>> try:
    ...     Decomposer.from_bytes(b"time,value")
    ... except StateError as error:
    ...     print(error)
    this is not saved streamdecomp state: it begins with b'time,val'
    """


def pack(obj: object) -> bytes:
    """A tree of storable objects as bytes. Equal trees give equal bytes."""
    return b"".join(pack_parts(obj))


def pack_parts(obj: object) -> list[Bytes]:
    """`pack` in pieces that share the arrays' memory, to be written before the arrays change."""
    encoder = Encoder()
    root = encoder.encode(obj)
    text = json.dumps({"dtypes": encoder.dtypes, "root": root}, separators=(",", ":")).encode()
    parts = [_HEAD.pack(MAGIC, VERSION, len(text), encoder.size), text, *encoder.blocks]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return [*parts, digest.digest()]


def unpack(data: Bytes, cls: type[_T]) -> _T:
    """Rebuild the `cls` that `pack` saved, or raise `StateError`.

    A saved object that wraps others may offer them as `holds()`. One of those is taken if it is
    the `cls` that was asked for, which is how the library opens the command line's state.
    """
    version, text, block = _open_envelope(data)
    try:
        document = json.loads(bytes(text))
        steps = [MIGRATIONS[older] for older in range(version, VERSION)]
        obj = Decoder(document["dtypes"], block, steps).decode(document["root"])
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        raise StateError(f"the saved state cannot be used: {error}") from error
    except RecursionError:
        raise StateError("the saved state cannot be used: it is nested too deeply") from None
    while not isinstance(obj, cls) and hasattr(obj, "holds"):
        obj = obj.holds()
    if not isinstance(obj, cls):
        name = NAMES.get(type(obj), type(obj).__name__)
        found = _OPENED_BY.get(name, "a single model; open it with Decomposer.load")
        raise StateError(f"the saved state is of another kind: it holds {found}")
    return obj


def _open_envelope(data: Bytes) -> tuple[int, memoryview, memoryview]:
    """Check the envelope, and return the version, the JSON and the array data."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"saved state is bytes, not {type(data).__name__}; for a path, use load()")
    view = memoryview(data).cast("B")
    start = bytes(view[: len(MAGIC)])
    if not start or not MAGIC.startswith(start):
        found = f"it begins with {start!r}" if start else "it is empty"
        raise StateError(f"this is not saved streamdecomp state: {found}")
    if len(view) < _HEAD.size + _DIGEST:
        raise _damaged(f"it stops after {len(view)} bytes")
    _, version, text_size, block_size = _HEAD.unpack_from(view)
    if version > VERSION:
        raise StateError(
            f"the saved state has format version {version}, newer than this streamdecomp reads "
            f"({VERSION}); upgrade streamdecomp, or if nothing newer wrote it, it is damaged"
        )
    middle = _HEAD.size + text_size
    end = middle + block_size
    if len(view) != end + _DIGEST:
        raise _damaged(f"it has {len(view)} bytes where {end + _DIGEST} are due")
    if version < 1 or hashlib.sha256(view[:end]).digest() != view[end:]:
        raise _damaged("its checksum does not match")
    return version, view[_HEAD.size : middle], view[middle:end]


def _damaged(sign: str) -> StateError:
    return StateError(f"the saved state is damaged: {sign}; restore a backup, or start afresh")
