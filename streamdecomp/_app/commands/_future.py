"""The regressors' values at the times of a forecast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.commands._console import Console
from streamdecomp._app.readers import Batch, InputError, ReadOptions, read_series
from streamdecomp._app.readers.survey import NoColumnError
from streamdecomp._base.arrays import Floats
from streamdecomp._time.clock import Clock


def split_future(batch: Batch) -> NDArray[np.bool_]:
    """Which rows of an input with regressors come after the last value of their key."""
    ahead = np.zeros(len(batch), bool)
    for _, rows in batch.by_key() if batch.x else ():
        valued = np.flatnonzero(~np.isnan(batch.values[rows]))
        ahead[rows[valued.max(initial=-1) + 1 :]] = True
    return ahead


def read_future(path: str, reading: ReadOptions, console: Console, *, strict: bool) -> Batch:
    """The times and regressors in a file. Without the key's column, they are for every key."""
    reading = replace(
        reading, has_values=False, value=None, values=None, sheet=None, skip_lines=0, sort=False
    )

    def say(text: str) -> None:
        console.say(f"{text} (in {path})")

    tries = [reading, replace(reading, time=None), replace(reading, time=None, key=None)]
    for options in tries:
        try:
            batch = read_series(path, options, notify=say)
            break
        except InputError as error:
            if options is tries[-1] or not isinstance(error, NoColumnError):
                raise InputError(f"--future {path}: {error}") from None
    if strict and batch.bad:
        raise InputError(f"--future {path}: {batch.bad[0]} (stopped by --strict)")
    console.reject(row._replace(reason=f"{row.reason} (in {path})") for row in batch.bad)
    return batch


class Future:
    """What is known of the regressors. A value holds until the next one, as it does in a model."""

    def __init__(self, batches: list[Batch], names: tuple[str, ...], say: Callable[[str], None]):
        self._batches = [(batch, dict(batch.by_key())) for batch in batches if len(batch)]
        self._names, self._say, self._warned = names, say, False

    def at(self, key: str | None, times: Floats, clock: Clock) -> dict[str, Floats] | None:
        """Each regressor at these elapsed times, or NaN where the model's last value stands."""
        if not self._names:
            return None
        own = [batch.take(_rows_of(key, rows)) for batch, rows in self._batches]
        elapsed = np.concatenate([[-np.inf], *(_elapsed(batch, clock) for batch in own)])
        order, x = elapsed.argsort(kind="stable"), {}
        for name in self._names:
            values = np.concatenate([[np.nan], *((batch.x or {})[name] for batch in own)])
            known = np.append(0, order[~np.isnan(values[order])])
            x[name] = values[known[np.searchsorted(elapsed[known], times, "right") - 1]]
            self._check_reach(name, key, elapsed[known[1:]], times)
        return x

    def _check_reach(self, name: str, key: str | None, known: Floats, times: Floats) -> None:
        reach = known[-1] + np.diff(known[-2:]).sum() if len(known) else -np.inf
        if times[-1] > reach and not self._warned:
            self._warned, whose = True, "" if key is None else f" of the key {key!r}"
            self._say(
                f"warning: the regressor {name!r}{whose} is not known up to the horizon, so its "
                "last value is carried forward; give its values to come with --future FILE"
            )


def _rows_of(key: str | None, rows: dict[str | None, NDArray[np.int64]]) -> NDArray[np.int64]:
    """Under --key and --values, a site's rows serve each of its columns."""
    names = (key, key and key.rpartition("/")[0], None)
    return next((rows[name] for name in names if name in rows), np.zeros(0, np.int64))


def _elapsed(batch: Batch, clock: Clock) -> Floats:
    kinds = {batch.kind == "naive", clock.kind == "naive"}
    if len(kinds) > 1 and not clock.zone:
        raise InputError(
            "the times of --future are of another kind than those of SOURCE; write them alike, "
            "each with a time zone or each without"
        )
    return Clock(clock.zone).read_many(batch.times).elapsed
