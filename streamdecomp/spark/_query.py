"""The driver's side: checks, and the query around the executors' job."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from streamdecomp._base.extras import require
from streamdecomp._fitting.method import read_count
from streamdecomp._model import access
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._time.durations import DurationLike, PeriodLike, read_duration
from streamdecomp.spark._job import Job

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

_PROVIDER = "spark.sql.streaming.stateStore.providerClass"
_ROCKSDB = "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider"
_NUMERIC = ("byte", "short", "integer", "long", "float", "double", "decimal")
_TIME_KINDS = {"timestamp": "aware", "timestamp_ntz": "naive", "date": "naive"}
_EXACT_JSON = {
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
    "ignoreNullFields": "true",
}
"""Keys and times pass through pandas as JSON, since it would round, merge or refuse some."""


def decompose_by_key(
    frame: DataFrame,
    key: str | Sequence[str] = "key",
    time: str = "time",
    value: str = "value",
    *,
    period: PeriodLike,
    idle: DurationLike | None = None,
    buckets: int | None = None,
    **options: Any,
) -> DataFrame:
    """Run a `Decomposer` for each key of a streaming or static DataFrame.

    A stream is written in append mode. Its state goes to RocksDB unless the session names another
    store.

    Args:
        frame: The readings.
        key: The column that tells sensors apart, or several.
        time: A column of timestamps, dates or numbers. The session's time zone plays no part.
        value: A numeric column.
        period: As for `Decomposer`.
        idle: In a stream, forget a key after this much wall-clock time without a row.
        buckets: Hash the keys into this many groups, each of which is one call to Python and one
            record of state. With a few hundred keys in each, that is several times as fast as the
            default, a group for each key. A checkpoint keeps the number that it began with.
        **options: Any other option of `Decomposer`. `regressors` names columns of `frame`.

    Returns:
        A row for each of `frame`: its key, time and value columns, then trend, seasonal, residual,
        expected, score and status. `regressors` adds the column effect, and `alarms` adds alarm.

    >>> rows = [("attic", hour, 20.0 + hour % 2) for hour in range(50)]
    >>> frame = spark.createDataFrame(rows, "key string, time long, value double")  # doctest: +SKIP
    >>> decompose_by_key(frame, period=24).count()  # doctest: +SKIP
    50
    """
    require("pyspark.sql", "spark")
    keys = [key] if isinstance(key, str) else list(key)
    model = Decomposer(period, **options)
    count = None if buckets is None else read_count(buckets, "buckets", 1)
    job = Job(access.options_of(model), _time_kind(frame, time), _milliseconds(idle), count)
    _check(frame, keys, time, value, job)
    if frame.isStreaming:
        model.to_bytes()  # which refuses an estimator that cannot be saved
    if job.time_kind != "number":
        access.clock_of(model).read("2000-01-01")  # which refuses a duration without a unit

    # The names and types of the grouping columns are part of a checkpoint.
    inner = [f"key{i}" for i in range(len(keys))]
    given = frame.select(*keys, time, value, *job.regressors)
    names = given.columns[: len(keys) + 2]
    given = given.toDF(*inner, "time", "value", *job.x_columns)
    groups = _grouped(given, inner, job)
    if frame.isStreaming:
        if frame.sparkSession.conf.get(_PROVIDER, None) is None:
            frame.sparkSession.conf.set(_PROVIDER, _ROCKSDB)
        timeout = "NoTimeout" if idle is None else "ProcessingTimeTimeout"
        done = groups.applyInPandasWithState(
            job.resume, job.schema, job.state_schema, "append", timeout
        )
    else:
        done = groups.applyInPandas(lambda rows: job.whole(rows), job.schema)
    echo = _sql().from_json("echo", given.select(*inner, "time").schema, _EXACT_JSON)
    done = done.withColumn("echo", echo).select("echo.*", "value", *job.outputs)
    return done.toDF(*names, *job.outputs)


def _grouped(given: DataFrame, keys: list[str], job: Job) -> Any:
    """The rows as `Job` takes them, by key or by bucket."""
    sql = _sql()
    columns = [
        sql.to_json(sql.struct(*keys, "time"), _EXACT_JSON).alias("echo"),
        _as_number(sql.col("time"), job.time_kind).alias("time"),
        *(sql.col(name).cast("double") for name in ("value", *job.x_columns)),
    ]
    if job.buckets is None:
        return given.select(*keys, *columns).groupBy(*keys)
    # Adding 0 makes one key of -0.0 and 0.0, as grouping does.
    floats = {name for name, dtype in given.dtypes if dtype in ("float", "double")}
    parts = [(sql.col(k) + 0).alias(k) if k in floats else k for k in keys]
    rows = given.select(sql.to_json(sql.struct(*parts), _EXACT_JSON).alias("key"), *columns)
    return rows.withColumn("bucket", sql.pmod(sql.xxhash64("key"), job.buckets)).groupBy("bucket")


def _as_number(time: Column, kind: str) -> Column:
    """A number as it is, and a date as microseconds from 1970, whatever the session's zone."""
    sql = _sql()
    if kind == "aware":
        time = sql.unix_micros(time)
    elif kind == "naive":
        wall = time.cast("timestamp_ntz")
        hours = sql.unix_date(wall.cast("date")).cast("long") * 24 + sql.hour(wall)
        micros = (sql.extract(sql.lit("SECOND"), wall) * 10**6).cast("long")
        time = (hours * 60 + sql.minute(wall)) * 60 * 10**6 + micros
    return time.cast("double")


def _check(frame: DataFrame, keys: list[str], time: str, value: str, job: Job) -> None:
    clash = {name.lower() for name in (*keys, time, value)} & set(job.outputs)
    if clash or not keys:
        raise ValueError(f"give a key, and rename columns that the result has too: {sorted(clash)}")
    for name in (value, *job.regressors):
        dtype = frame.select(name).schema[0].dataType
        if dtype.typeName() not in _NUMERIC and (name == value or dtype.typeName() != "boolean"):
            raise TypeError(f"the column {name!r} holds {dtype.simpleString()}; cast it to double")


def _time_kind(frame: DataFrame, name: str) -> str:
    dtype = frame.select(name).schema[0].dataType
    if dtype.typeName() in _NUMERIC:
        return "number"
    if dtype.typeName() not in _TIME_KINDS:
        raise TypeError(
            f"the column {name!r} holds {dtype.simpleString()}; make it a timestamp, as "
            "to_timestamp does, or a number"
        )
    return _TIME_KINDS[dtype.typeName()]


def _milliseconds(idle: DurationLike | None) -> int | None:
    if idle is None:
        return None
    duration = read_duration(idle, "idle")
    if not duration.has_unit:
        raise ValueError(f"idle={idle!r} is wall-clock time; give it a unit, as in '7d'")
    return math.ceil(duration.length * 1000)


def _sql() -> Any:
    return require("pyspark.sql.functions", "spark")
