"""Rows a second that the reader manages on each kind of file, beside pandas in the same run.

Run as `python benchmarks/reading.py [ROWS]`. Times are CPU times, the best of three.
"""

import gzip
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from streamdecomp._app.readers import ReadOptions, read_batches

FORMS = {
    "CSV, ISO 8601": ("time,value\n", "{t},{v}\n", {}),
    "CSV, gzip": ("time,value\n", "{t},{v}\n", {"compression": "gzip"}),
    "CSV, newest first": ("time,value\n", "{t},{v}\n", {}),
    "CSV, quoted": ('"time","value"\n', '"{t}","{v}"\n', {}),
    "CSV, 31.01.2024 and decimal commas": (
        "time;value\n",
        "{t:%d.%m.%Y %H:%M};{comma}\n",
        {"sep": ";", "decimal": ",", "dayfirst": True},
    ),
    "CSV, with a sensor column": ("time,sensor,value\n", "{t},boiler,{v}\n", {}),
    "JSON Lines": ("", '{{"time": "{t}", "value": {v}}}\n', None),
}


def write(path, name, rows):
    header, row, _ = FORMS[name]
    times = (np.datetime64("2020-01-01T00:00") + np.arange(rows)).tolist()
    values = np.random.default_rng(0).normal(20, 5, rows).round(2).tolist()
    lines = [
        row.format(t=t, v=v, comma=str(v).replace(".", ","))
        for t, v in zip(times, values, strict=True)
    ]
    data = (header + "".join(lines[::-1] if "newest" in name else lines)).encode()
    path.write_bytes(gzip.compress(data, 1) if "gzip" in name else data)


def with_reader(path, _):
    return sum(map(len, read_batches(path, ReadOptions())))


def with_pandas(path, settings):
    if settings is None:
        return len(pd.read_json(path, lines=True, dtype=False)["time"].pipe(pd.to_datetime))
    return len(pd.read_csv(path, parse_dates=["time"], **settings))


def speed(read, path, settings):
    best = 0.0
    for _ in range(3):
        start = time.process_time()
        best = max(best, read(path, settings) / (time.process_time() - start))
    return best


def main(rows=500_000):
    print("| input | rows a second | pandas | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        for name, (_, _, settings) in FORMS.items():
            write(path, name, rows)
            ours, theirs = (speed(read, path, settings) for read in (with_reader, with_pandas))
            rates = " | ".join(f"{round(rate, -4):,.0f}" for rate in (ours, theirs))
            print(f"| {name} | {rates} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
