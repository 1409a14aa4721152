"""Trees of storable objects as JSON and a block of array data, and back again."""

from __future__ import annotations

import dataclasses
import functools
import json
import marshal
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._state.records import known_layout
from streamdecomp._state.storable import NAMES, SHARED, build

_PLAIN = frozenset([type(None), bool, int, str])
_NUMERIC = "biuf"
_encoded: dict[int, tuple[Any, dict[str, Any]]] = {}
_decoded: dict[tuple[int, bytes], Any] = {}
"""Shared objects that need nothing beyond their own JSON. The first keeps its objects alive."""


class Encoder:
    """Turns objects into JSON values, and collects their arrays' types and bytes.

    Objects that are not data go to the list `outside` if there is one, and are refused otherwise.
    """

    def __init__(self, outside: list[Any] | None = None) -> None:
        self.dtypes: dict[str, int] = {}
        """The JSON text of each, and its number."""
        self.blocks: list[bytes | memoryview] = []
        self.size = 0
        self._outside = outside

    def encode(self, obj: Any) -> Any:
        """Scalars stand for themselves. All else is a list that begins with a tag."""
        kind: Any = type(obj)
        if kind in _PLAIN:
            return obj
        if kind is float:
            return obj if math.isfinite(obj) else ["float", repr(obj)]
        if kind in NAMES:
            name = NAMES[kind]
            return ["object", name, self._shared(obj) if name in SHARED else self._fields(obj)]
        if kind is np.ndarray and (self._outside is None or obj.dtype.kind in _NUMERIC + "V"):
            return self._array(obj)
        if kind is tuple or kind is list:
            return [kind.__name__, [self.encode(item) for item in obj]]
        plain = kind is dict or (self._outside is None and isinstance(obj, dict))
        if plain and all(isinstance(key, str) for key in obj):
            return ["dict", {key: self.encode(item) for key, item in obj.items()}]
        if isinstance(obj, np.generic) and obj.dtype.kind in _NUMERIC and obj.itemsize <= 8:
            return self.encode(obj.item())
        if isinstance(obj, str):
            return obj
        if self._outside is not None:
            self._outside.append(obj)
            return ["outside", len(self._outside) - 1]
        raise TypeError(
            f"a {kind.__qualname__} cannot be saved, since saved state holds data and never code; "
            "use streamdecomp's own estimators, or pickle the model if you trust the file"
        )

    def _fields(self, obj: Any) -> dict[str, Any]:
        """All but those that are None, as they would be by default."""
        nodes = {}
        for name, optional in _fields_of(obj.__class__):
            value = getattr(obj, name)
            if value is not None or not optional:
                nodes[name] = value if type(value) in _PLAIN else self.encode(value)
        return nodes

    def _shared(self, obj: Any) -> dict[str, Any]:
        if id(obj) in _encoded:
            return _encoded[id(obj)][1]
        before = len(self.blocks), len(self._outside or ())
        nodes = self._fields(obj)
        if before == (len(self.blocks), len(self._outside or ())):
            _remember(_encoded, id(obj), (obj, nodes))
        return nodes

    def _array(self, array: NDArray[Any]) -> list[Any]:
        description, mask = _layout(array.dtype, array.dtype.isalignedstruct)
        raw = array.ravel().view(np.uint8)
        if mask is not None:
            raw = (raw.reshape(-1, len(mask)) & mask).ravel()
        number = self.dtypes.setdefault(description, len(self.dtypes))
        node = ["array", number, array.shape, self.size]
        self.blocks.append(raw.data)
        self.size += raw.size
        return node


class Decoder:
    """Undoes an `Encoder`. It builds nothing but plain data and the storable classes."""

    def __init__(
        self, dtypes: str, block: memoryview, version: int, outside: Sequence[Any] = ()
    ) -> None:
        self._dtypes, self._block = _read_dtypes(dtypes), block
        self._version, self._outside = version, outside
        self._used = 0

    def decode(self, node: Any) -> Any:
        if type(node) is not list:
            return node
        tag = node[0]
        if tag == "object" and node[1] in SHARED:
            return self._shared(node)
        if tag == "object":
            return build(node[1], self._items(node[2]), self._version)
        if tag == "array":
            return self._array(*self._dtypes[node[1]], node[2], node[3])
        if tag == "float":
            return float(node[1])
        if tag == "dict":
            return self._items(node[1])
        if tag in ("tuple", "list"):
            items = list(map(self.decode, node[1]))
            return tuple(items) if tag == "tuple" else items
        if tag == "outside":
            return self._outside[node[1]]
        raise ValueError(f"it has the unknown tag {tag!r}")

    def _shared(self, node: list[Any]) -> Any:
        key = self._version, marshal.dumps(node, 2)
        if (obj := _decoded.get(key)) is None:
            used, obj = self._used, build(node[1], self._items(node[2]), self._version)
            if used == self._used and not self._outside:
                _remember(_decoded, key, obj)
        return obj

    def _items(self, nodes: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(n) if type(n) is list else n for name, n in nodes.items()}

    def _array(
        self, dtype: np.dtype[Any], native: bool, shape: list[int], offset: int
    ) -> NDArray[Any]:
        size = math.prod(map(int, shape)) * dtype.itemsize
        self._used += size  # so that a small file cannot ask for much memory
        if min(offset, size, *shape) < 0 or max(offset + size, self._used) > len(self._block):
            raise ValueError(f"an array of shape {shape} lies outside its data")
        array: NDArray[Any] = np.ndarray(
            shape, dtype, bytearray(self._block[offset : offset + size])
        )
        return array if native else array.astype(dtype.newbyteorder("="))


def _remember(memory: dict[Any, Any], key: Any, value: Any) -> None:
    if len(memory) >= 64:
        memory.clear()
    memory[key] = value


@functools.cache
def _fields_of(cls: Any) -> tuple[tuple[str, bool], ...]:
    return tuple((f.name, f.default is None) for f in dataclasses.fields(cls) if f.init)


@functools.lru_cache(maxsize=256)
def _layout(dtype: np.dtype[Any], aligned: bool) -> tuple[str, NDArray[np.uint8] | None]:
    """A dtype's description, and a mask that clears its padding, which holds stray bytes.

    `aligned` is there for the cache, since dtypes that differ only in that are equal.
    """
    description = json.dumps(_describe(dtype), separators=(",", ":"))
    mask = _data_bytes(dtype)
    return description, None if mask.all() else mask


def _data_bytes(dtype: np.dtype[Any]) -> NDArray[np.uint8]:
    if dtype.subdtype:
        return np.tile(_data_bytes(dtype.base), math.prod(dtype.shape))
    mask = np.full(dtype.itemsize, 0 if dtype.fields else 255, np.uint8)
    for field, offset, *_ in (dtype.fields or {}).values():
        mask[offset : offset + field.itemsize] = _data_bytes(field)
    return mask


def _describe(dtype: np.dtype[Any]) -> Any:
    if dtype.fields:
        fields = [
            [name, _describe(field.base), field.shape, offset]
            for name, (field, offset, *_) in dtype.fields.items()
        ]
        return {"fields": fields, "itemsize": dtype.itemsize, "aligned": dtype.isalignedstruct}
    if dtype.kind not in _NUMERIC:
        raise TypeError(f"an array of {dtype} cannot be saved; only numeric arrays can")
    return dtype.str


@functools.lru_cache(maxsize=64)
def _read_dtypes(text: str) -> list[tuple[np.dtype[Any], bool]]:
    """Each dtype, and whether its byte order is this machine's."""
    dtypes = [known_layout(_build_dtype(each)) for each in json.loads(text)]
    return [(dtype, dtype.isnative) for dtype in dtypes]


def _build_dtype(description: Any) -> np.dtype[Any]:
    if isinstance(description, str):
        if np.dtype(description).kind not in _NUMERIC:
            raise ValueError(f"it holds an array of {description!r}, which is not numeric")
        return np.dtype(description)
    names, types, shapes, offsets = zip(*description["fields"], strict=True)
    layout: Any = {
        "names": names,
        "formats": [(_build_dtype(t), tuple(s)) for t, s in zip(types, shapes, strict=True)],
        "offsets": offsets,
        "itemsize": description["itemsize"],
    }
    dtype: np.dtype[Any] = np.dtype(layout, align=bool(description["aligned"]))
    return dtype
