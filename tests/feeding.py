"""Feeds to test on, and ways to run the command on them."""

import contextlib
import csv
import importlib.util
import io
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from click.testing import CliRunner

from streamdecomp._app.commands import main

START = 1_700_000_000
PARTS = ("trend", "seasonal", "residual", "expected", "score")


def needs(present, reason):
    """Skip for want of a tool, unless every test has to run."""
    if not present:
        (pytest.fail if os.environ.get("STREAMDECOMP_REQUIRE_ALL") == "1" else pytest.skip)(reason)


def daily(count, seed=0):
    """Uneven Unix times, about an hour apart, and values with a daily cycle."""
    rng = np.random.default_rng(seed)
    times = START + np.cumsum(rng.integers(1800, 5400, count))
    values = 20 + seed + 3 * np.sin(2 * np.pi * times / 86_400) + rng.normal(0, 0.2, count)
    return times, values.round(3)


def rows_of(count, seed=0):
    return list(zip(*(column.tolist() for column in daily(count, seed)), strict=True))


def fleet_rows(count, keys="abc"):
    """(key, time, value) of several sensors, in order of time."""
    rows = [(key, *row) for seed, key in enumerate(keys) for row in rows_of(count, seed)]
    return sorted(rows, key=lambda row: row[1])


def as_csv(rows, header=None):
    text = io.StringIO()
    header = header or ["sensor", "time", "value"][-len(rows[0]) :]
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def write(path, rows, header=None):
    path.write_text(as_csv(rows, header), encoding="utf-8")
    return path


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def invoke(*arguments, code=0, **keywords):
    """Run the command in this process. A traceback fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **keywords)
    assert result.exit_code == code, result.stderr
    return result


@contextlib.contextmanager
def started(*arguments, **keywords):
    """Run the command as a process of its own, which does not outlive the block."""
    command = [sys.executable, "-m", "streamdecomp", *map(str, arguments)]
    with subprocess.Popen(command, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=120, pause=0.005):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def needs_spark():
    needs(importlib.util.find_spec("pyspark"), 'needs pyspark: pip install ".[spark]"')
    needs(shutil.which("java") or os.environ.get("JAVA_HOME"), "needs Java 17 or later")
