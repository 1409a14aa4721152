"""Names for the array types, and the gateway for values."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Column: TypeAlias = Any
"""A list, an array, or a pandas or Polars column."""


def read_value(value: object) -> float:
    """One observation as a float. `None` and pandas' `NA` become NaN."""
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return math.nan
    if hasattr(value, "as_py"):  # an item of an Arrow column
        return read_value(value.as_py())
    if not isinstance(value, str | bytes | complex | np.datetime64 | np.timedelta64):
        try:
            return float(value)  # type: ignore[arg-type]
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"the value {value!r} is not a number; give a number, or None if it is missing")


def read_values(values: Column) -> Floats:
    """A column of observations as a new float array, with NaN where one is missing."""
    column = as_array(values, "values")
    if column.dtype.kind in "fiub":
        floats: Floats = column.astype(np.float64)
    else:
        items = values if isinstance(values, list | tuple) else column
        floats = np.array([read_value(value) for value in items], dtype=np.float64)
    if isinstance(values, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def as_array(column: Column, name: str) -> NDArray[Any]:
    """Any one-dimensional column as an array."""
    if hasattr(column, "__next__"):
        raise TypeError(f"{name} must be a list, an array or a column; wrap the iterator in list()")
    array = np.asarray(column)
    if array.ndim != 1:
        found = repr(column) if array.ndim == 0 else f"shape {array.shape}"
        raise ValueError(f"{name} must be a list, an array or a single column, not {found}")
    return array


def read_series(times: Column, values: Column | None) -> tuple[Column, Floats]:
    """Check a pair of columns, or split a pandas Series that stands for both.

    The times are returned unread, for a `Clock`.
    """
    if values is None:
        index = getattr(times, "index", None)
        if index is None or callable(index) or type(index).__name__ == "RangeIndex":
            raise TypeError("give times and values, or one pandas Series with a time index")
        times, values = index, times
    floats = read_values(values)
    if not hasattr(times, "__len__") or isinstance(times, str):
        as_array(times, "times")
    if len(times) != len(floats):
        raise ValueError(f"there are {len(times)} times but {len(floats)} values")
    return times, floats


def after_series(times: Column, values: Any, third: Any) -> tuple[Any, Any]:
    """`values` and the argument after it, which comes second where a Series stands for two."""
    index = getattr(times, "index", None)
    if third is not None or not hasattr(times, "iloc") or type(index).__name__ == "RangeIndex":
        return values, third
    sized = hasattr(values, "__len__") and not isinstance(values, str | dict)
    # A few durations or models cannot be as many as the rows.
    return (values, third) if sized and len(values) > min(8, len(times) - 1) else (None, values)
