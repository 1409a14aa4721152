"""The gateway for regressors: their names, and the values given as `x`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from streamdecomp._base.arrays import Floats, read_value, read_values

Regressors: TypeAlias = Any
"""Regressors by name: a dict of values or of columns, or a pandas or Polars frame."""
_LARGEST = 1e100


def read_names(given: object) -> tuple[str, ...]:
    """Check the option `regressors`: None, a name, or several."""
    if given is None:
        return ()
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    columns = hasattr(given, "columns") or isinstance(given, Mapping)
    if columns or not all(isinstance(name, str) and name for name in names):
        raise TypeError(
            f"regressors={given!r} must be names, as in regressors=['temperature']; "
            "their values are given with the rows, as x"
        )
    if len(set(names)) < len(names):
        raise ValueError(f"regressors={given!r} has a name twice; give each once")
    return tuple(map(str, names))


def read_x(names: tuple[str, ...], x: Regressors, count: int | None = None) -> Floats:
    """A line for each of `count` rows and a column for each name, with NaN where one is missing.

    Without a `count`, x is that of a single row. With one, a lone value stands for every row.
    """
    table = np.full((1 if count is None else count, len(names)), np.nan)
    keys = _keys(names, x)
    for k, name in enumerate(names):
        if name not in keys:
            continue
        given = x[name]
        try:
            lone = count is None or isinstance(given, str) or not np.ndim(given)
            column = read_value(given) if lone else read_values(given)
        except (TypeError, ValueError) as error:
            raise type(error)(f"in the regressor {name!r}, {error}") from None
        if isinstance(column, np.ndarray) and len(column) != count:
            raise ValueError(f"there are {count} times but {len(column)} values of {name!r}")
        table[:, k] = column
    table[~(np.abs(table) < _LARGEST)] = np.nan
    return table


def carry_forward(x: Floats, last: Floats | None = None) -> Floats:
    """x with each missing value replaced by the one before it, or at the start by `last`."""
    if not np.isnan(x).any():
        return x
    x = np.vstack([x[:1] if last is None else last, x])
    source = np.where(np.isnan(x), 0, np.arange(len(x))[:, None])
    return np.take_along_axis(x, np.maximum.accumulate(source), axis=0)[1:]


def names_in(x: Regressors) -> list[Any]:
    """The keys of a dict, or the columns of a frame."""
    if x is None:
        return []
    if not hasattr(x, "keys") and not hasattr(x, "columns"):
        raise TypeError(
            f"x must give the regressors by name, as a dict or a frame, not as a {type(x).__name__}"
        )
    return list(x.keys() if hasattr(x, "keys") else x.columns)


def _keys(names: tuple[str, ...], x: Regressors) -> list[Any]:
    keys = names_in(x)
    if keys and not names:
        raise ValueError(f"x has {keys}, but there are no regressors; name them in regressors=")
    # Either is normal alone, but an absent name beside an unknown one is likely misspelt.
    absent = [name for name in names if name not in keys]
    if absent and len(keys) > len(names) - len(absent):
        raise ValueError(
            f"x has {keys}, but not the regressor {absent[0]!r}; "
            "check the name, or give None for it if it is missing"
        )
    return keys
