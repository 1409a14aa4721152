"""Rows a second and state per key on two one-core executors: `python benchmarks/spark.py`.

Hourly rows with a daily period. A first micro-batch fills every window, and the later ones are
timed by Spark. The peer is `KeyedDecomposer` on the same rows, in this process.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark
from sensors import readings

import streamdecomp as sd
from streamdecomp.spark import decompose_by_key

HOURS = [432, 1, 24, 1, 24, 1, 24]


def session(folder):
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    os.environ["SPARK_HOME"] = os.path.dirname(pyspark.__file__)
    os.environ["PYSPARK_PYTHON"] = sys.executable
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.streaming.stateStore.rocksdb.changelogCheckpointing.enabled": "true",
        "spark.sql.warehouse.dir": str(folder),
    }
    builder = pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
    return builder.config(map=settings).getOrCreate()


def measure(spark, folder, keys, buckets):
    (folder / "in").mkdir(parents=True)
    stream = spark.readStream.schema("key string, time double, value double")
    result = decompose_by_key(stream.parquet(str(folder / "in")), period="1d", buckets=buckets)
    writer = result.writeStream.format("noop").option("checkpointLocation", str(folder / "state"))
    query, peer, start, timings = (
        writer.start(),
        sd.KeyedDecomposer("1d", max_keys=len(keys)),
        0,
        {},
    )
    for hours in HOURS:
        rows = readings(keys, range(start, start := start + hours))
        began = time.perf_counter()
        peer.update_many(*rows)
        alone = time.perf_counter() - began
        pd.DataFrame(dict(zip(("key", "time", "value"), rows, strict=True))).to_parquet(
            folder / "next"
        )
        (folder / "next").rename(folder / "in" / f"{start}.parquet")
        query.processAllAvailable()
        progress = [each for each in query.recentProgress if each.numInputRows][-1]
        timings.setdefault(hours, []).append((progress.durationMs["triggerExecution"] / 1e3, alone))
    query.stop()
    for hours in (1, 24):
        seconds, alone = np.median(timings[hours], axis=0)
        print(
            f"{hours} rows a key in a batch: {hours * len(keys) / seconds:,.0f} rows a second, "
            f"{2e3 * seconds / len(keys):.1f} core-ms a key, {alone / seconds:.3f} times the peer"
        )
    print(f"state: {np.mean([len(model.to_bytes()) for model in peer.values()]):,.0f} bytes a key")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=2000)
    parser.add_argument("--buckets", type=int, nargs="+", default=[0, 20], help="0 for none")
    options = parser.parse_args()
    keys = [f"plant/{i}" for i in range(options.sensors)]
    with tempfile.TemporaryDirectory() as folder, session(Path(folder)) as spark:
        for buckets in options.buckets:
            print(f"{len(keys):,} sensors, buckets={buckets or None}")
            measure(spark, Path(folder, str(buckets)), keys, buckets or None)


if __name__ == "__main__":
    main()
