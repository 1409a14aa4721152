"""Write a sample checkpoint: `python tests/spark/make_checkpoint.py FOLDER [BUCKETS]`.

`format1/` is from commit dc08d4c, and `format2/` has one bucket. Never write those again.

`checkpoint.zip` is a streaming checkpoint after one micro-batch, and `next.csv` has that commit's
answers to the micro-batch after it.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from streamdecomp.spark import decompose_by_key

ROWS_PER_BATCH = 1200


def run_a_batch(spark, checkpoint, **options):
    """The answers to 600 more hours of two sensors. The source leaves no path in the checkpoint.

    Beside the daily cycle there is a ripple, which only the learned forecast weights can follow.
    """
    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", ROWS_PER_BATCH)
    hours = source.load().selectExpr("value AS id", "value DIV 2 AS hour")
    readings = hours.selectExpr(
        "IF(id % 2 = 0, 'attic', 'cellar') AS sensor",
        "timestamp_seconds(1700000000 + 3600 * hour) AS at",
        "20 + 5 * sin(hour * pi() / 12) + sin(hour * 1.9 + id % 2) + hash(id) / 2e10 AS reading",
    )
    parts = decompose_by_key(
        readings, "sensor", "at", "reading", period="1d", tz="Europe/Rome", **options
    )
    answers = []
    writer = parts.selectExpr("sensor", "unix_seconds(at) AS at", *parts.columns[2:]).writeStream
    writer = writer.foreachBatch(lambda batch, _: answers.append(batch.toPandas()))
    writer.option("checkpointLocation", str(checkpoint)).trigger(
        once=True
    ).start().awaitTermination()
    return answers[0].sort_values(["at", "sensor"], ignore_index=True)


def main(folder, **options):
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    builder = builder.config("spark.sql.shuffle.partitions", "1")
    with tempfile.TemporaryDirectory() as checkpoint, builder.getOrCreate() as spark:
        run_a_batch(spark, checkpoint, **options)
        shutil.make_archive(str(folder / "checkpoint"), "zip", checkpoint)
        run_a_batch(spark, checkpoint, **options).head(48).to_csv(folder / "next.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), **({"buckets": int(sys.argv[2])} if sys.argv[2:] else {}))
