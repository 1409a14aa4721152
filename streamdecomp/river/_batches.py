"""Mini-batches: data frames as rows, and rows as data frames of the same library."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np

from streamdecomp._base.arrays import as_array


def rows_of(frame: Any) -> list[dict[Any, Any]]:
    table = nw.from_native(frame, eager_only=True)
    return table.rows(named=True) if table.columns else [{} for _ in range(len(table))]


def one_each(given: Any, name: str, count: int) -> list[Any]:
    """A column with an item for each row. A lone number stands for all."""
    items: list[Any] = [given] * count if np.isscalar(given) else as_array(given, name).tolist()
    if len(items) != count:
        raise ValueError(f"X has {count} rows but {name} has {len(items)}; give one for each row")
    return items


def as_series(values: Sequence[float], like: Any) -> Any:
    """A series of the library that the frame `like` is from, with its index if it has one."""
    table = nw.from_native(like, eager_only=True)
    series = nw.new_series("", np.array(values, float), backend=table.implementation).to_native()
    if (index := nw.maybe_get_index(table)) is not None:
        series.index, series.name = index, None
    return series


def with_columns(frame: Any, drop: Any, columns: dict[str, list[float]]) -> Any:
    """The frame without the column `drop`, and with new ones."""
    table = nw.from_native(frame, eager_only=True)
    new = {
        name: nw.new_series(name, np.array(values, float), backend=table.implementation)
        for name, values in columns.items()
    }
    table = table.with_columns(**new)
    return (table.drop([drop]) if drop in table.columns and drop not in new else table).to_native()
