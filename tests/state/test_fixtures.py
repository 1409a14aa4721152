"""State of format version 1 opens whole and goes on. No test depends on the method's tuning."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from feeding import invoke, table, write

import streamdecomp as sd
from streamdecomp._app.runner.journal import Journal, Message

FOLDER = Path(__file__).parent / "format1"
MODELS = "default options exponential local-linear loess moving-average polynomial spline mixed"
ROWS = 200


def rows(start, stop):
    """The series that the samples have learned up to ROWS. It swings by 3, with noise of 0.04."""
    times = [1_700_000_000 + 3600 * i + i * i % 13 * 100 for i in range(start, stop)]
    return [(t, round(20 + 3 * math.sin(t / 86_400 * math.tau) + t % 7 / 50, 3)) for t in times]


def goes_on(model, seen=ROWS):
    assert sum(model.counts.values()) == seen
    refits = model.refits
    times, values = zip(*rows(ROWS, ROWS + 100), strict=True)
    result = model.update_many(times, values)
    assert np.abs(result.expected - values).max() < 1
    assert not {"warming_up", "late", "held"} & set(result.status)
    assert model.refits > refits > 0


@pytest.mark.parametrize("name", MODELS.split())
def test_a_model(name):
    model = sd.Decomposer.load(FOLDER / f"model-{name}.state")
    assert model.last_time == rows(0, ROWS)[-1][0]
    assert np.abs(model.fitted.expected - model.fitted.values).mean() < 0.3
    times, values = zip(*rows(ROWS, ROWS + 24), strict=True)
    assert np.abs(model.forecast(times).expected - values).max() < 1
    goes_on(model)


def test_a_model_in_the_middle_of_a_leap():
    model = sd.Decomposer.load(FOLDER / "leap.state")
    assert model.counts["held"] == 1
    goes_on(model, ROWS + 2)


def test_a_keyed_collection():
    sensors = sd.KeyedDecomposer.load(FOLDER / "keyed.state")
    assert list(sensors) == ["attic", 7]
    with pytest.raises(ValueError, match="max_keys=2"):
        sensors.update("third", *rows(0, ROWS)[-1])
    goes_on(sensors[7])
    for row in rows(ROWS, ROWS + 100):
        sensors.update("attic", *row)
    assert list(sensors) == ["attic"]


@pytest.mark.parametrize(
    ("name", "start", "flags"),
    [
        ("run", 100, "--period auto"),
        ("run", 150, "--period auto"),
        ("run-keyed", 0, "--period 1d --key sensor"),
    ],
)
def test_a_run(tmp_path, name, start, flags):
    state, output = (shutil.copy(FOLDER / f"{name}.{end}", tmp_path) for end in ("state", "csv"))
    feed = [("attic", *row) if "key" in flags else row for row in rows(start, ROWS + 30)]
    source = write(tmp_path / "feed.csv", feed)
    result = invoke("run", source, *flags.split(), "--state", state, "-o", output)
    assert f"{ROWS - start} already read" in result.stderr
    found = table(Path(output).read_text())
    assert [(int(row["time"]), float(row["value"])) for row in found] == rows(0, ROWS + 30)
    assert max(abs(float(row["expected"]) - float(row["value"])) for row in found[ROWS:]) < 1


def test_a_journal(tmp_path):
    journal = Journal(Path(shutil.copy(FOLDER / "journal", tmp_path)))
    assert list(journal.recover(0)) == [Message(1, 1.7e9, "plant/é", 9, True, b"\xff21.5")]
