"""The envelope of saved state: its magic, version and checksum. docs/state.md has the layout."""

from __future__ import annotations

import contextlib
import hashlib
import json
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import orjson

from streamdecomp._state.storable import NAMES, VERSION
from streamdecomp._state.trees import Decoder, Encoder

_T = TypeVar("_T")
Bytes: TypeAlias = bytes | bytearray | memoryview

MAGIC = b"\x89SDSTATE"

_HEAD = struct.Struct("<8sIQQ")  # magic, version, bytes of JSON, bytes of array data
_OPENING, _BETWEEN = '{"root":', ',"dtypes":'
_read_value = json.JSONDecoder().raw_decode
_dumps = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_OPENED_BY = {
    "model": "a single model; open it with Decomposer.load",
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


def pack(obj: object, outside: list[Any] | None = None) -> bytes:
    """A tree of storable objects as bytes. Equal trees give equal bytes.

    A pickle gives a list as `outside`, to which objects that are not data are then added.
    """
    return b"".join(pack_parts(obj, outside))


def pack_parts(obj: object, outside: list[Any] | None = None) -> list[Bytes]:
    """`pack` in pieces that share the arrays' memory, to be written before the arrays change."""
    encoder = Encoder(outside)
    root = _json_bytes(encoder.encode(obj))
    text = _OPENING.encode() + root + f"{_BETWEEN}[{','.join(encoder.dtypes)}]}}".encode()
    parts: list[Bytes] = [_HEAD.pack(MAGIC, VERSION, len(text), encoder.size), text]
    parts += encoder.blocks
    return [*parts, _checksum(parts, VERSION)]


def unpack(data: Bytes, cls: type[_T] | tuple[type[_T], ...], outside: Sequence[Any] = ()) -> _T:
    """Rebuild the `cls` that `pack` saved, or raise `StateError`.

    The state of `streamdecomp run` also opens as the model that it holds. The rest of it is then
    left unread, so that the library needs no part of the command line.
    """
    version, text, block = _open_envelope(data)
    with as_state_error():
        dtypes, root = _read_document(str(text, "utf-8"))
        wanted = [NAMES.get(each) for each in (cls if isinstance(cls, tuple) else (cls,))]
        if _name_of(root) == "run" and "run" not in wanted:
            root = root[2].get("model")
            if root is None:
                raise ValueError("it is of a run that has no model yet; let that learn more rows")
        obj = Decoder(dtypes, block, version, outside).decode(root)
    if not isinstance(obj, cls):
        found = _OPENED_BY.get(NAMES.get(type(obj), ""), f"a {type(obj).__name__}")
        raise StateError(f"the saved state is of another kind: it holds {found}")
    return obj


@contextlib.contextmanager
def as_state_error() -> Iterator[None]:
    """Around all that builds on saved fields, which may be of any type."""
    try:
        yield
    except StateError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        raise StateError(f"the saved state cannot be used: {error}") from error
    except RecursionError:
        raise StateError("the saved state cannot be used: it is nested too deeply") from None


def is_run(data: object) -> bool:
    """Whether this begins like the state of a run that may have a log."""
    if not isinstance(data, bytes | bytearray | memoryview) or len(data) < _HEAD.size:
        return False
    opening = f'{_OPENING}["object","run",'.encode()
    return bytes(data[_HEAD.size : _HEAD.size + len(opening)]) == opening and data[8] > 1


def envelope_size(view: memoryview) -> int:
    """How many of these bytes the first envelope claims, or all of them if there is none."""
    if len(view) < _HEAD.size or view[: len(MAGIC)] != MAGIC:
        return len(view)
    _, version, text_size, block_size = _HEAD.unpack_from(view)
    return int(_HEAD.size + text_size + block_size + len(_checksum((), version)))


def refuse_newer(version: int) -> None:
    if version > VERSION:
        raise StateError(
            f"the saved state has format version {version}, newer than this streamdecomp reads "
            f"({VERSION}); upgrade streamdecomp, or if nothing newer wrote it, it is damaged"
        )


def _json_bytes(node: Any) -> bytes:
    try:
        return orjson.dumps(node)
    except TypeError:  # an integer beyond 64 bits, or text with a lone surrogate
        return _dumps(node).encode()


def _name_of(node: Any) -> Any:
    return node[1] if isinstance(node, list) and node[0] == "object" else None


def _read_document(text: str) -> tuple[str, Any]:
    """The dtypes, still as text since they are long and seldom new, and the root."""
    if text.startswith(_OPENING):  # as `pack` spells it
        root, end = _read_value(text, len(_OPENING))
        if text.startswith(_BETWEEN, end):
            return text[end + len(_BETWEEN) : -1], root
    document = json.loads(text)
    return _dumps(document["dtypes"]), document["root"]


def _checksum(parts: Sequence[Bytes], version: int) -> bytes:
    if version == 1:
        return hashlib.sha256(b"".join(parts)).digest()
    total = 0
    for part in parts:
        total = zlib.crc32(part, total)
    return total.to_bytes(4, "little")


def _open_envelope(data: Bytes) -> tuple[int, memoryview, memoryview]:
    """Check the envelope, and return the version, the JSON and the array data."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"saved state is bytes, not {type(data).__name__}; for a path, use load()")
    view = memoryview(data).cast("B")
    start = bytes(view[: len(MAGIC)])
    if not start or not MAGIC.startswith(start):
        found = f"it begins with {start!r}" if start else "it is empty"
        raise StateError(f"this is not saved streamdecomp state: {found}")
    if len(view) < _HEAD.size:
        raise _damaged(f"it stops after {len(view)} bytes")
    _, version, text_size, block_size = _HEAD.unpack_from(view)
    refuse_newer(version)
    middle = _HEAD.size + text_size
    end = middle + block_size
    if len(view) != (due := end + len(_checksum((), version))):
        raise _damaged(f"it has {len(view)} bytes where {due} are due")
    if version < 1 or _checksum([view[:end]], version) != view[end:]:
        raise _damaged("its checksum does not match")
    return version, view[_HEAD.size : middle], view[middle:end]


def _damaged(sign: str) -> StateError:
    return StateError(f"the saved state is damaged: {sign}; restore a backup, or start afresh")
