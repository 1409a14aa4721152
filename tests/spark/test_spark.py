import doctest
import json
import os
import runpy
import shutil
import sys
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from feeding import PARTS, fleet_rows, needs_spark, wait_for

import streamdecomp as sd
from streamdecomp.spark import decompose_by_key

pytestmark = [pytest.mark.spark, pytest.mark.xdist_group("spark")]
OPTIONS = {"period": "1d", "tz": "Europe/Rome"}
SCHEMA = "key string, time long, value double"
HERE = Path(__file__).parent
each_grouping = pytest.mark.parametrize("buckets", [None, 2])


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    needs_spark()
    import pyspark

    scratch = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_HOME", os.path.dirname(pyspark.__file__))
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.adaptive.enabled": "false",
            "spark.sql.warehouse.dir": str(scratch),
            "spark.sql.session.timeZone": "America/New_York",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "37",  # so a key comes in many chunks
        }
        builder = pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
        session = builder.config(map=settings).getOrCreate()
        yield session
        session.stop()


def deliver(folder, name, rows):
    """Put rows where a stream will find them, out of order."""
    shuffled = [rows[i] for i in np.random.default_rng(0).permutation(len(rows))]
    lines = [json.dumps(dict(zip(("key", "time", "value"), row, strict=True))) for row in shuffled]
    folder.mkdir(exist_ok=True)
    (folder / f".{name}").write_text("\n".join(lines))
    (folder / f".{name}").rename(folder / name)


def stamped(frame):
    return frame.selectExpr("key AS sensor", "timestamp_seconds(time) AS at", "value AS reading")


def start(spark, folder, **options):
    stream = stamped(spark.readStream.schema(SCHEMA).json(str(folder / "in")))
    writer = decompose_by_key(stream, "sensor", "at", "reading", **options).writeStream
    return writer.option("checkpointLocation", str(folder / "checkpoint")).start(
        str(folder / "out")
    )


def check(frame, rows, **options):
    """The frame has each row once, with the very numbers of a single process."""
    found = frame.selectExpr("sensor", "unix_seconds(at)", "reading", *PARTS, "status").collect()
    sensors = sd.KeyedDecomposer(**options)
    wanted = []
    for row in rows:
        point = sensors.update(*row)
        parts = [getattr(point, name) for name in PARTS]
        wanted.append((*row, *(None if x != x else x for x in parts), point.status))
    assert sorted(map(tuple, found)) == sorted(wanted)


@each_grouping
def test_a_stream_on_two_executors_equals_one_process_across_a_restart(spark, tmp_path, buckets):
    assert spark.sparkContext.defaultParallelism == 2
    # Three weeks in which both Rome and New York put their clocks back.
    rows = [(key, time - 2_000_000, value) for key, time, value in fleet_rows(500, "abcdef")]
    rows[700] = (*rows[700][:2], None)
    deliver(tmp_path / "in", "1", rows[:1000])
    query = start(spark, tmp_path, buckets=buckets, **OPTIONS)
    query.processAllAvailable()
    deliver(tmp_path / "in", "2", rows[1000:2000])
    query.processAllAvailable()
    assert any("rocksdb" in name for name in query.lastProgress.stateOperators[0].customMetrics)
    query.stop()
    check(spark.read.parquet(str(tmp_path / "out")), rows[:2000], **OPTIONS)

    # As if it had been killed before it recorded the last micro-batch, which must then be redone.
    for commit in (tmp_path / "checkpoint" / "commits").glob("*1*"):
        commit.unlink()
    deliver(tmp_path / "in", "3", rows[2000:])
    query = start(spark, tmp_path, buckets=buckets, **OPTIONS)
    query.processAllAvailable()
    query.stop()
    check(spark.read.parquet(str(tmp_path / "out")), rows, **OPTIONS)

    deliver(tmp_path / "in", "4", [("a", 1_800_000_000, 1.0)])
    wrong = {"made with other options": {"period": "7d", "buckets": buckets}}
    if buckets:
        wrong["made with buckets=2"] = OPTIONS | {"buckets": 1}
        wrong["SCHEMA_NOT_COMPATIBLE"] = OPTIONS
    for words, options in wrong.items():
        query = start(spark, tmp_path, **options)
        with pytest.raises(Exception, match=words):
            query.processAllAvailable()
        query.stop()


@pytest.mark.parametrize(("folder", "buckets"), [("format1", None), ("format2", 1)])
def test_a_saved_checkpoint_goes_on_with_all_that_it_learned(spark, tmp_path, folder, buckets):
    shutil.unpack_archive(HERE / folder / "checkpoint.zip", tmp_path)
    then = pd.read_csv(HERE / folder / "next.csv").head(12)
    run_a_batch = runpy.run_path(HERE / "make_checkpoint.py")["run_a_batch"]
    now = run_a_batch(spark, tmp_path, buckets=buckets).head(12)
    assert now[["sensor", "at", "status"]].equals(then[["sensor", "at", "status"]])
    # Only the forecast weights know the ripple, which would otherwise leave an error of 0.6.
    assert (now.expected - now.reading).abs().mean() < 0.3
    # Each sensor's first row has the saved scale. A refit then finds the ripple's steps routine.
    scales = [((each.reading - each.expected) / each.score)[:2].mean() for each in (now, then)]
    assert scales[0] == pytest.approx(scales[1], rel=0.1)


@pytest.mark.parametrize(("buckets", "groups"), [(None, 3), (1, 1)])
def test_idle_keys_expire(spark, tmp_path, buckets, groups):
    deliver(tmp_path / "in", "1", [*fleet_rows(5), ("a", None, 1.0)])
    query = start(spark, tmp_path, period="1d", idle="1s", buckets=buckets)
    try:
        wait_for(lambda: query.exception() or len(query.recentProgress) > 1)
        wait_for(lambda: query.lastProgress.stateOperators[0].numRowsTotal == 0)
        assert query.recentProgress[0].stateOperators[0].numRowsTotal == groups
    finally:
        query.stop()
    assert spark.read.parquet(str(tmp_path / "out")).count() == 16


@each_grouping
def test_a_static_frame_equals_one_process(spark, buckets):
    rows = fleet_rows(200)
    frame = stamped(spark.createDataFrame(rows[::-1], SCHEMA))
    result = decompose_by_key(frame, "sensor", "at", "reading", buckets=buckets, **OPTIONS)
    check(result, rows, **OPTIONS)


def streamed(spark, frame, folder, *columns, **options):
    """The result for a frame that comes as one micro-batch."""
    frame.write.parquet(str(folder / "in"))
    stream = spark.readStream.schema(frame.schema).parquet(str(folder / "in"))
    writer = decompose_by_key(stream, *columns, **options).writeStream.trigger(availableNow=True)
    writer = writer.option("checkpointLocation", str(folder / "checkpoint"))
    writer.start(str(folder / "out")).awaitTermination()
    return spark.read.parquet(str(folder / "out"))


def as_text(frame, *columns):
    """Rows as Spark itself prints them, since Python would change some on the way."""
    return sorted(frame.selectExpr(*(f"string({column})" for column in columns)).collect(), key=str)


@pytest.mark.parametrize("dtype", ["timestamp_ntz", "timestamp"])
def test_a_date_that_stands_for_none_is_missing_and_the_stream_goes_on(spark, tmp_path, dtype):
    times = ["0001-01-01 00:00:00", "2024-05-01 12:00:00.000001", "9999-12-31 23:59:59.999999"]
    frame = spark.createDataFrame([(time,) for time in times], "text string")
    frame = frame.selectExpr("'a' AS key", f"CAST(text AS {dtype}) AS time", "1d AS value")
    result = streamed(spark, frame, tmp_path, **OPTIONS)
    statuses = ["missing", "warming_up", "missing"]
    assert as_text(result, "time", "status") == list(zip(times, statuses, strict=True))


ODD_KEYS = {
    # 01:30 comes twice on this day in New York, the session's zone.
    "repeated": "timestamp_seconds(1730611800 + 3600 * (id % 2))",
    "nan": "IF(id DIV 2 % 2 = 0, double('NaN'), NULL)",
    "big": "IF(id DIV 4 % 2 = 0, 9007199254740993, NULL)",
    "nested": "named_struct('site name', 'a\"b', 'x.y', array(1.5), 'raw', X'00FF')",
}


@pytest.mark.parametrize("more", [{}, {"buckets": 1}], ids=["by key", "by bucket"])
def test_odd_keys_and_decimal_times_come_back_as_they_went_in(spark, tmp_path, more):
    frame = spark.range(16).selectExpr(
        *(f"{text} AS {name}" for name, text in ODD_KEYS.items()),
        "CAST(1700000000.123456789012 + id AS decimal(25, 12)) AS time",
        "double(id % 8) AS value",
    )
    result = streamed(spark, frame, tmp_path, list(ODD_KEYS), period="1d", **more)
    columns = "unix_micros(repeated)", "nan", "big", "nested", "time"
    assert result.dtypes[:6] == frame.dtypes
    # Each of the eight keys has its own constant value, so two that merged would have other trends.
    assert as_text(result, *columns, "round(trend, 6)") == as_text(frame, *columns, "value")


@pytest.mark.parametrize(
    ("column", "times"),
    [
        # New York, the session's zone, has no 02:00 on this day.
        ("timestamp_ntz", [datetime(2024, 3, 10) + timedelta(hours=i) for i in range(60)]),
        ("date", [date(2024, 1, 1) + timedelta(days=i) for i in range(60)]),
        ("int", [86_400 * i for i in range(60)]),
    ],
)
def test_times_come_back_as_they_went_in_and_bad_rows_are_missing(spark, column, times):
    values = [i % 7 for i in range(60)]
    rows = [(7, "x", *row) for row in [*zip(times, values, strict=True), (None, 1)]]
    frame = spark.createDataFrame(rows, f"site int, name string, time {column}, value int")
    result = decompose_by_key(frame, ["site", "name"], period="7d", multiplicative=True).collect()
    wanted = sd.Decomposer("7d", multiplicative=True).update_many(
        times, [v or None for v in values]
    )
    assert [tuple(row[:4]) for row in result] == rows
    assert [row.status for row in result] == [*wanted.status, "missing"]
    assert [row.trend for row in result][1:] == [*wanted.trend[1:], None]


def test_a_wrong_call_fails_before_the_query(spark):
    frame = spark.createDataFrame([], "key string, time timestamp, value double, trend string")
    for arguments, words in [
        ({"period": 24}, "give it a unit"),
        ({"period": "1d", "idle": 5}, "wall-clock"),
        ({"period": "1d", "time": "key"}, "make it a timestamp"),
        ({"period": "1d", "value": "key"}, "cast it to double"),
        ({"period": "1d", "key": "trend"}, "rename"),
        ({"period": "1d", "buckets": 0}, "buckets"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            decompose_by_key(frame, **arguments)


def test_the_docstring_runs(spark):
    text = decompose_by_key.__doc__.replace("# doctest: +SKIP", "")
    names = {"spark": spark, "decompose_by_key": decompose_by_key}
    example = doctest.DocTestParser().get_doctest(text, names, "spark", None, 0)
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 3)
