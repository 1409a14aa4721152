"""Records whose fields have defaults, and are matched by name when saved state is opened."""

from __future__ import annotations

from typing import Any, TypeAlias

import numba
import numpy as np

Record: TypeAlias = Any
"""One element of a record array. Kernels use its attributes; Python code indexes it by name."""
Records: TypeAlias = Any
Layout: TypeAlias = "np.dtype[Any]"

_DEFAULTS: dict[Layout, Records] = {}


class _FieldsFirst(np.record):  # type: ignore[misc]
    """For uncompiled kernels. `np.record` would hide a field such as `mean` behind its method."""

    def __getattribute__(self, name: str) -> Any:
        if name != "dtype" and name in (self.dtype.fields or ()):
            return np.void.__getitem__(self, name)
        return super().__getattribute__(name)


def record(**defaults: Any) -> Layout:
    """The layout of a record. Each field takes its type and shape from its default value.

    Another layout as a default nests that record.
    """
    values = {
        name: new(value)[0] if isinstance(value, np.dtype) else np.asarray(value)
        for name, value in defaults.items()
    }
    layout = np.dtype([(name, v.dtype, v.shape) for name, v in values.items()], align=True)
    # Uncompiled kernels need fields as attributes, but such records are ten times slower to index.
    layout = np.dtype((_FieldsFirst, layout)) if numba.config.DISABLE_JIT else layout
    _DEFAULTS[layout] = np.zeros(1, layout)
    for name, value in values.items():
        _DEFAULTS[layout][name] = value
    return layout


def new(layout: Layout, count: int = 1) -> Records:
    """An array of records that hold their defaults."""
    return np.tile(_DEFAULTS[layout].view(np.uint8), count).view(layout)


def copy(records: Records) -> Records:
    """A copy made byte by byte, which is much faster than numpy's, field by field."""
    return records.view(np.uint8).copy().view(records.dtype)


def known_layout(dtype: Layout) -> Layout:
    """The very layout that `record` made, if one is equal to this. `conform` is quick for those."""
    return next((layout for layout in _DEFAULTS if layout == dtype), dtype)


def conform(records: Records, layout: Layout) -> Records:
    """Loaded records in today's layout. Fields go by name, and a missing one takes its default."""
    if not isinstance(records, np.ndarray) or records.ndim != 1:
        raise ValueError("its records are not a list")
    if records.dtype is layout and records.flags.carray:
        return records
    if records.dtype == layout:
        return copy(np.ascontiguousarray(records)).view(layout)
    conformed = new(layout, len(records))
    _fill(conformed, records, "its records")
    return conformed


def _fill(target: Records, source: Records, what: str) -> None:
    names = source.dtype.names
    if source.shape != target.shape or (names is None) != (target.dtype.names is None):
        raise ValueError(f"{what} have an unknown layout")
    if names is None:
        target[...] = source
    for name in names or ():
        if name not in target.dtype.names:
            raise ValueError(f"it holds {name!r}, which this version lacks; upgrade streamdecomp")
        _fill(target[name], source[name], f"the values of {name!r}")
