"""The executors' side: the rows of one group, which is a key or a bucket of keys."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._base.results import Decomposition
from streamdecomp._model import access
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.options import Options
from streamdecomp._time.clock import LARGEST_UNIX, Clock

_PARTS = ("trend", "seasonal", "residual", "expected", "score")
_TEXTS = {"status": "missing", "alarm": ""}
"""The columns of text, and what they say of a row that has no usable time."""
_YEAR_2 = -62_104_060_800.0
"""In Unix seconds. Databases use the years 1 and 9999 to say that there is no date."""
_ONLY_KEY = ""
_AFRESH = "or start afresh with a new checkpointLocation"


class Saved(NamedTuple):
    """A key's state. It stays bytes in a micro-batch that has no row for the key."""

    model: bytes
    heard: int
    """The processing time of its last micro-batch, in milliseconds."""


@dataclass(frozen=True)
class Job:
    """Answers rows that have the columns `echo`, `time`, `value`, the `x_columns` and, in a bucket,
    `key`. `echo` is handed back unread. A date's `time` is in microseconds.
    """

    options: Options
    time_kind: str
    idle: int | None
    buckets: int | None

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(getattr(self.options, "regressors", None) or ())

    @property
    def x_columns(self) -> list[str]:
        return [f"x{i}" for i in range(len(self.regressors))]

    @property
    def outputs(self) -> list[str]:
        asked = {"effect": self.regressors, "alarm": self.options.alarms}
        return [*_PARTS, "status", *(name for name in asked if asked[name])]

    @property
    def schema(self) -> str:
        typed = (f"{name} {'string' if name in _TEXTS else 'double'}" for name in self.outputs)
        return ", ".join(["echo string, value double", *typed])

    @property
    def state_schema(self) -> str:
        if self.buckets is None:
            return "model binary"
        # No arrays, whose types pyspark 4.3 cannot read in a state's schema. `contents` is JSON:
        # for each key, the size of its model, and when it was last heard.
        return "buckets long, contents binary, models binary"

    def whole(self, rows: Any) -> Any:
        """The answers to a group of a static frame."""

        def learn(_: str, *columns: Any) -> Decomposition:
            return access.new_model(self.options).update_many(*columns)

        return self._answer(rows, learn, live=False)

    def resume(self, _: Any, chunks: Iterable[Any], state: Any) -> Iterator[Any]:
        """The answers to a group in one micro-batch, as `applyInPandasWithState` asks for them."""
        now = state.getCurrentProcessingTimeMs()
        saved = self._load(state)

        def learn(key: str, *columns: Any) -> Decomposition:
            model = self._open(saved.get(key))
            result = model.update_many(*columns)
            model.take_alarms()  # the column has told them, so they need not be saved
            saved[key] = Saved(model.to_bytes(), now)
            return result

        answers = []
        if not state.hasTimedOut:
            first, *more = chunks
            rows = require("pandas").concat([first, *more]) if more else first
            answers.append(self._answer(rows, learn, live=True))
        self._store(state, saved, now)
        yield from answers

    def _load(self, state: Any) -> dict[str, Saved]:
        if not state.exists:
            return {}
        if self.buckets is None:
            return {} if state.hasTimedOut else {_ONLY_KEY: Saved(state.get[0], 0)}
        buckets, contents, models = state.get
        if buckets != self.buckets:
            raise ValueError(
                f"the checkpoint was made with buckets={buckets}; give that, {_AFRESH}"
            )
        listed = orjson.loads(contents)
        total = sum(size for _, size, _ in listed)
        read = io.BytesIO(_codec().decompress(models, total, asbytes=True)).read
        return {key: Saved(read(size), heard) for key, size, heard in listed}

    def _store(self, state: Any, saved: dict[str, Saved], now: int) -> None:
        """Keep the keys that are not idle, and have Spark call again when the next one is."""
        if self.idle is not None:
            saved = {key: each for key, each in saved.items() if now - each.heard < self.idle}
        if not saved:
            state.remove()
            return
        if self.buckets is None:
            state.update((saved[_ONLY_KEY].model,))
        else:
            contents = [(key, len(each.model), each.heard) for key, each in saved.items()]
            models = b"".join(each.model for each in saved.values())
            packed = _codec().compress(models, asbytes=True)
            state.update((self.buckets, orjson.dumps(contents), packed))
        if self.idle is not None:
            state.setTimeoutDuration(min(each.heard for each in saved.values()) + self.idle - now)

    def _open(self, saved: Saved | None) -> Decomposer:
        if saved is None:
            return access.new_model(self.options)
        model = Decomposer.from_bytes(saved.model)
        if access.options_of(model) != self.options:
            raise ValueError(
                f"the checkpoint was made with other options; give the same ones, {_AFRESH}"
            )
        return model

    def _answer(self, rows: Any, learn: Callable[..., Decomposition], *, live: bool) -> Any:
        """Rows that a model cannot take are `missing`, since one would stop a query for good."""
        pandas = require("pandas")
        numbers = [rows[name].to_numpy(np.float64) for name in ("time", "value", *self.x_columns)]
        codes, keys = np.zeros(len(rows), np.intp), [_ONLY_KEY]
        if self.buckets is not None:
            codes, keys = pandas.factorize(rows["key"].to_numpy())
        order = np.lexsort([*numbers[::-1], codes])  # by value too, as a shuffle keeps no order
        times, given, *x = (column[order] for column in numbers)
        values = np.where(self.options.accepts(given), given, np.nan)
        placed = np.flatnonzero(self._usable(times, live))
        times = self._as_times(times[placed])
        columns = {name: _blank(name, len(rows)) for name in self.outputs}
        learned = _blank("value", len(rows))
        edges = np.searchsorted(codes[order][placed], np.arange(len(keys) + 1)).tolist()
        for key, start, end in zip(keys, edges, edges[1:], strict=False):
            part = placed[start:end]
            drivers = {name: column[part] for name, column in zip(self.regressors, x, strict=True)}
            result = learn(key, times[start:end], values[part], drivers or None)
            learned[part] = result.values
            for name, column in columns.items():
                column[part] = getattr(result, name)
        shown = learned if self.options.kind == "counter" else given
        return pandas.DataFrame({"echo": rows["echo"].array.take(order), "value": shown, **columns})

    def _usable(self, times: Floats, live: bool) -> NDArray[np.bool_]:
        if self.time_kind != "number":
            return (times >= 1e6 * _YEAR_2) & (times < 1e6 * LARGEST_UNIX)
        limit = Clock.of(self.options.durations, self.options.tz).limit
        return np.abs(times) < (limit if live else np.inf)

    def _as_times(self, times: Floats) -> NDArray[Any]:
        if self.time_kind == "naive":
            return times.astype(np.int64).astype("datetime64[us]")
        return times / 1e6 if self.time_kind == "aware" else times


def _codec() -> Any:
    """For a bucket's models. It takes 70% off, in far less time than Spark needs to move that."""
    return require("pyarrow", "spark").Codec("zstd", 1)


def _blank(name: str, count: int) -> NDArray[Any]:
    return np.full(count, _TEXTS[name], object) if name in _TEXTS else np.full(count, np.nan)
