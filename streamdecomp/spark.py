"""Fleets too large for one process, on Spark's keyed state. Needs the `spark` extra."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from streamdecomp._base.extras import require
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.options import Options
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["decompose_by_key"]

_PARTS = ("trend", "seasonal", "residual", "expected", "score")
_PROVIDER = "spark.sql.streaming.stateStore.providerClass"
_ROCKSDB = "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider"
_NUMERIC = ("byte", "short", "integer", "long", "float", "double", "decimal")
_KINDS = {"timestamp": "aware", "timestamp_ntz": "naive", "date": "naive"}


def decompose_by_key(
    frame: DataFrame,
    key: str | Sequence[str] = "key",
    time: str = "time",
    value: str = "value",
    *,
    period: PeriodLike,
    idle: DurationLike | None = None,
    **options: Any,
) -> DataFrame:
    """Run a `Decomposer` for each key of a streaming or static DataFrame.

    The result has one row for each of `frame`: its key, time and value columns, then trend,
    seasonal, residual, expected, score and status. A stream is written in append mode. Its state
    goes to RocksDB unless the session names another store.

    Args:
        key: The column that tells sensors apart, or several.
        time: A column of timestamps, dates or numbers. The session's time zone plays no part.
        value: A numeric column.
        period: As for `Decomposer`, like the other `options`.
        idle: In a stream, forget a key after this much wall-clock time without a row.

    >>> rows = [("attic", hour, 20.0 + hour % 2) for hour in range(50)]
    >>> frame = spark.createDataFrame(rows, "key string, time long, value double")  # doctest: +SKIP
    >>> decompose_by_key(frame, period=24).count()  # doctest: +SKIP
    50
    """
    sql = require("pyspark.sql.functions", "spark")
    keys = [key] if isinstance(key, str) else list(key)
    clash = {name.lower() for name in (*keys, time, value)} & {*_PARTS, "status"}
    if clash or not keys:
        raise ValueError(f"give a key, and rename columns that the result has too: {sorted(clash)}")
    time_type, value_type = (field.dataType for field in frame.select(time, value).schema)
    if value_type.typeName() not in _NUMERIC:
        raise TypeError(
            f"the column {value!r} holds {value_type.simpleString()}; cast it to double"
        )
    kind = _kind_of(time, time_type)
    job = _Job(_options(period, options, kind, frame.isStreaming), kind, _milliseconds(idle))

    # Instants travel as microseconds, so that neither pandas nor the session's zone touches them.
    given = sql.col(time)
    sent = given.cast("double") if time_type.typeName() == "decimal" else given
    sent = {"aware": sql.unix_micros(given), "naive": given.cast("timestamp_ntz")}.get(kind, sent)
    inner = [f"key{i}" for i in range(len(keys))]
    rows = frame.select(*keys, sent, sql.col(value).cast("double")).toDF(*inner, "time", "value")
    columns = [f"{field.name} {field.dataType.simpleString()}" for field in rows.schema]
    schema = ", ".join([*columns, *(f"{part} double" for part in _PARTS), "status string"])
    groups = rows.groupBy(*inner)
    if frame.isStreaming:
        if frame.sparkSession.conf.get(_PROVIDER, None) is None:
            frame.sparkSession.conf.set(_PROVIDER, _ROCKSDB)
        timeout = "NoTimeout" if idle is None else "ProcessingTimeTimeout"
        done = groups.applyInPandasWithState(job.resume, schema, "model binary", "append", timeout)
    else:
        done = groups.applyInPandas(lambda rows: job.whole(rows), schema)
    back = sql.timestamp_micros("time") if kind == "aware" else sql.col("time").cast(time_type)
    names = frame.select(*keys, time, value).columns
    return done.withColumn("time", back).toDF(*names, *_PARTS, "status")


def _kind_of(name: str, column_type: Any) -> str:
    if column_type.typeName() in _NUMERIC:
        return "number"
    if column_type.typeName() not in _KINDS:
        raise TypeError(
            f"the column {name!r} holds {column_type.simpleString()}; make it a timestamp, as "
            "to_timestamp does, or a number"
        )
    return _KINDS[column_type.typeName()]


def _options(period: PeriodLike, given: dict[str, Any], kind: str, saved: bool) -> Options:
    """The model's options, with every fault that can be found before the query starts."""
    model = Decomposer(period, **given)
    if saved:
        model.to_bytes()
    if kind != "number":
        model.forecast(["2000-01-01"])
    return model._engine.options


def _milliseconds(idle: DurationLike | None) -> int | None:
    if idle is None:
        return None
    duration = read_duration(idle, "idle")
    if not duration.has_unit:
        raise ValueError(f"idle={idle!r} is wall-clock time; give it a unit, as in '7d'")
    return math.ceil(duration.length * 1000)


@dataclass(frozen=True)
class _Job:
    """What the executors do with the rows of one key."""

    options: Options
    kind: str
    idle: int | None

    def whole(self, rows: Any) -> Any:
        return self._answer(Decomposer._from_engine(Engine.of(self.options)), rows, live=False)

    def resume(self, _: Any, chunks: Iterable[Any], state: Any) -> Iterator[Any]:
        if state.hasTimedOut:
            state.remove()
            return
        if not state.exists:
            model = Decomposer._from_engine(Engine.of(self.options))
        elif (model := Decomposer.from_bytes(state.get[0]))._engine.options != self.options:
            raise ValueError(
                "the checkpoint was made with other options; give the same ones, or start afresh "
                "with a new checkpointLocation"
            )
        answers = self._answer(model, require("pandas").concat(chunks), live=True)
        state.update((model.to_bytes(),))
        if self.idle is not None:
            state.setTimeoutDuration(self.idle)
        yield answers

    def _answer(self, model: Decomposer, rows: Any, *, live: bool) -> Any:
        """Rows that the model cannot take are `missing`, since one would stop a query for good."""
        times, values = rows["time"].to_numpy(), rows["value"].to_numpy(np.float64)
        order = np.lexsort((values, times))  # by value too, as a shuffle keeps no order in ties
        times, values = times[order], values[order]
        if self.kind == "aware":
            whole, micros = np.divmod(times, 10**6)
            times = whole + micros / 1e6
        placed = np.isfinite(times)
        if self.kind == "aware" or (self.kind == "number" and live):
            placed &= np.abs(times) < model._engine.clock.limit
        values = np.where(self.options.transform.accepts(values), values, np.nan)
        result = model.update_many(times[placed], values[placed])
        columns = {name: rows[name].array.take(order) for name in rows.columns}
        columns |= {name: np.full(len(order), np.nan) for name in _PARTS}
        columns["status"] = np.full(len(order), "missing", object)
        for name in (*_PARTS, "status"):
            columns[name][placed] = getattr(result, name)
        return require("pandas").DataFrame(columns)
