"""Trees of storable objects as JSON and a block of array data, and back again."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._state.storable import CLASSES, NAMES

_PLAIN = frozenset([type(None), bool, int, str])
_NUMERIC = "biuf"


class Encoder:
    """Turns objects into JSON values, and collects their arrays' types and bytes."""

    def __init__(self) -> None:
        self.dtypes: list[Any] = []
        self.blocks: list[bytes | memoryview] = []
        self.size = 0
        self._known: dict[tuple[np.dtype[Any], bool], int] = {}

    def encode(self, obj: Any) -> Any:
        """Scalars stand for themselves. All else is a list that begins with a tag."""
        kind: Any = type(obj)
        if kind in _PLAIN:
            return obj
        if kind is float:
            return obj if math.isfinite(obj) else ["float", repr(obj)]
        if kind in NAMES:
            fields = {name: self.encode(getattr(obj, name)) for name in _fields(kind)}
            return ["object", NAMES[kind], fields]
        if kind is np.ndarray:
            return self._array(obj)
        if kind is tuple or kind is list:
            return [kind.__name__, [self.encode(item) for item in obj]]
        if isinstance(obj, dict) and all(isinstance(key, str) for key in obj):
            return ["dict", {key: self.encode(item) for key, item in obj.items()}]
        if isinstance(obj, np.generic) and obj.dtype.kind in _NUMERIC and obj.itemsize <= 8:
            return self.encode(obj.item())
        if isinstance(obj, str):
            return obj
        raise TypeError(
            f"a {kind.__qualname__} cannot be saved, since saved state holds data and never code; "
            "use streamdecomp's own estimators, or pickle the model if you trust the file"
        )

    def _array(self, array: NDArray[Any]) -> list[Any]:
        key = array.dtype, array.dtype.isalignedstruct
        description, mask = _layout(*key)
        if key not in self._known:
            self._known[key] = len(self.dtypes)
            self.dtypes.append(description)
        raw = array.ravel().view(np.uint8)
        if mask is not None:
            raw = (raw.reshape(-1, len(mask)) & mask).ravel()
        node = ["array", self._known[key], array.shape, self.size]
        self.blocks.append(raw.data)
        self.size += raw.size
        return node


class Decoder:
    """Undoes an `Encoder`. It builds nothing but plain data and the storable classes."""

    def __init__(self, dtypes: list[Any], block: memoryview, steps: list[dict[str, Any]]) -> None:
        self._steps = steps
        self._dtypes = [_dtype_from_json(json.dumps(description)) for description in dtypes]
        self._block = np.frombuffer(block, np.uint8)
        self._used = 0

    def decode(self, node: Any) -> Any:
        if type(node) is not list:
            return node
        tag = node[0]
        if tag == "object":
            fields = self._items(node[2])
            for step in self._steps:
                fields = step.get(node[1], dict)(fields)
            return _class_named(node[1])(**fields)
        if tag == "array":
            return self._array(self._dtypes[node[1]], node[2], node[3])
        if tag == "float":
            return float(node[1])
        if tag == "dict":
            return self._items(node[1])
        if tag in ("tuple", "list"):
            items = [self.decode(item) for item in node[1]]
            return tuple(items) if tag == "tuple" else items
        raise ValueError(f"it has the unknown tag {tag!r}")

    def _items(self, nodes: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(node) for name, node in nodes.items()}

    def _array(self, dtype: np.dtype[Any], shape: list[int], offset: int) -> NDArray[Any]:
        size = math.prod(map(int, shape)) * dtype.itemsize
        self._used += size  # so that a small file cannot ask for much memory
        if min(offset, size) < 0 or max(offset + size, self._used) > len(self._block):
            raise ValueError(f"an array of shape {shape} lies outside its data")
        array = np.empty(shape, dtype)
        array.reshape(-1).view(np.uint8)[:] = self._block[offset : offset + size]
        return array if dtype.isnative else array.astype(dtype.newbyteorder("="))


def _class_named(name: str) -> type:
    if name not in CLASSES:
        raise ValueError(f"it holds a {name!r}, which this version lacks; upgrade streamdecomp")
    return CLASSES[name]


@functools.cache
def _fields(cls: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(cls) if field.init)


@functools.lru_cache(maxsize=256)
def _layout(dtype: np.dtype[Any], aligned: bool) -> tuple[Any, NDArray[np.uint8] | None]:
    """A dtype's description, and a mask that clears its padding, which holds stray bytes.

    `aligned` is there for the cache, since dtypes that differ only in that are equal.
    """
    description = _describe(dtype)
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


@functools.lru_cache(maxsize=256)
def _dtype_from_json(text: str) -> np.dtype[Any]:
    return _build_dtype(json.loads(text))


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
