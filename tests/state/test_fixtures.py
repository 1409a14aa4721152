"""What each format version has saved opens whole and goes on. Nothing here needs exact numbers."""

import gzip
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from feeding import invoke, table, write
from state_samples import FEATURES, ROWS, featured_rows, model_of, rows, skill, zigzag

import streamdecomp as sd
from streamdecomp._app.runner.journal import Journal, Message
from streamdecomp._state import log
from streamdecomp._state.storable import MIGRATIONS

FORMATS = sorted(Path(__file__).parent.glob("format*"))
MODELS = "default options exponential local-linear loess moving-average polynomial spline mixed"


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


def unpickled(folder, name):
    return pickle.loads(gzip.decompress((folder / f"{name}.pickle.gz").read_bytes()))


def goes_on(model, seen=ROWS):
    assert sum(model.counts.values()) == seen
    refits = model.refits
    times, values = zip(*rows(ROWS, ROWS + 100), strict=True)
    result = model.update_many(times, values)
    assert np.abs(result.expected - values).max() < 1
    assert not {"warming_up", "late", "held"} & set(result.status)
    assert model.refits > refits > 0


@pytest.mark.parametrize("name", MODELS.split())
@pytest.mark.parametrize("pickled", [False, True])
def test_a_model(folder, name, pickled):
    stem = f"model-{name}"
    model = (
        unpickled(folder, "models")[stem]
        if pickled
        else sd.Decomposer.load(folder / f"{stem}.state")
    )
    assert model.last_time == rows(0, ROWS)[-1][0]
    assert np.abs(model.fitted.expected - model.fitted.values).mean() < 0.3
    times, values = zip(*rows(ROWS, ROWS + 24), strict=True)
    assert np.abs(model.forecast(times).expected - values).max() < 1
    goes_on(model)


def test_a_model_in_the_middle_of_a_leap(folder):
    for model in sd.Decomposer.load(folder / "leap.state"), unpickled(folder, "models")["leap"]:
        assert model.counts["held"] == 1
        goes_on(model, ROWS + 2)


def test_a_keyed_collection(folder):
    sensors = sd.KeyedDecomposer.load(folder / "keyed.state")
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
def test_a_run(folder, tmp_path, name, start, flags):
    state, output = (shutil.copy(folder / f"{name}.{end}", tmp_path) for end in ("state", "csv"))
    feed = [("attic", *row) if "key" in flags else row for row in rows(start, ROWS + 30)]
    source = write(tmp_path / "feed.csv", feed)
    result = invoke("run", source, *flags.split(), "--state", state, "-o", output)
    assert f"{ROWS - start} already read" in result.stderr
    found = table(Path(output).read_text())
    assert [(int(row["time"]), float(row["value"])) for row in found] == rows(0, ROWS + 30)
    assert max(abs(float(row["expected"]) - float(row["value"])) for row in found[ROWS:]) < 1


@pytest.mark.parametrize("later", FORMATS[1:], ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", FEATURES)
def test_an_option_goes_on_as_it_would_have(later, name):
    saved = json.loads((later / "featured.json").read_text())[name]
    loaded = sd.Decomposer.load(later / f"feature-{name}.state")
    for model in loaded, unpickled(later, "featured")[name]:
        assert model.periods == ("1d",)
        assert [each.kind for each in model.open_alarms] == ["dip"] * (name == "alarms")
        result = model.update_many(*featured_rows(name, 2 * ROWS, 2 * ROWS + 24))
        assert result.values == pytest.approx(saved["values"])
        assert np.abs(result.expected - saved["expected"]).mean() < 0.05 * np.std(result.values)
        ends = [each.end is not None for each in model.take_alarms()]
        assert ends == [False, True] * (name == "alarms")


@pytest.mark.parametrize("later", FORMATS[1:], ids=lambda folder: folder.name)
def test_a_run_with_a_log(later):
    assert log.read((later / "run-logged.state").read_bytes())[1]
    goes_on(sd.KeyedDecomposer.load(later / "run-logged.state")["attic"])


def test_a_journal(folder, tmp_path):
    journal = Journal(Path(shutil.copy(folder / "journal", tmp_path)))
    assert list(journal.recover(0)) == [Message(1, 1.7e9, "plant/é", 9, True, b"\xff21.5")]


def test_the_library_opens_a_runs_state(folder):
    goes_on(sd.KeyedDecomposer.load(folder / "run-keyed.state")["attic"])
    goes_on(sd.Decomposer.load(folder / "run.state"))


def is_as_good(learner, folder, name):
    """Whether it forecasts about as well, and as surely, as it did in the release that saved it."""
    error, width = skill(learner)
    saved_error, saved_width = json.loads((folder / "skills.json").read_text())[name]
    return error < 2.5 * saved_error and saved_width / 2 < width < 2 * saved_width


def test_a_saved_model_has_all_its_skill(folder):
    assert is_as_good(sd.Decomposer.load(folder / "zigzag-model.state"), folder, "model")
    assert is_as_good(sd.KeyedDecomposer.load(folder / "zigzag-keyed.state"), folder, "keyed")


@pytest.mark.parametrize(
    ("field", "factor"), [("weights", 0), ("scale", 0), ("scale", 100), ("errors", 0)]
)
def test_that_check_notices_lost_weights_and_scales(monkeypatch, field, factor):
    upgrade = MIGRATIONS[1]["model"]

    def lossy(fields):
        fields["horizons"][field] *= factor
        return upgrade(fields)

    monkeypatch.setitem(MIGRATIONS[1], "model", lossy)
    model = sd.Decomposer.load(FORMATS[0] / "zigzag-model.state")
    assert not is_as_good(model, FORMATS[0], "model")
    assert not is_as_good(unpickled(FORMATS[0], "forecaster"), FORMATS[0], "forecaster")


@pytest.mark.parametrize("name", json.loads((FORMATS[0] / "skills.json").read_text()))
def test_a_pickle_has_all_its_skill(folder, name):
    learner = unpickled(folder, name)
    assert is_as_good(learner, folder, name)
    again = pickle.loads(pickle.dumps(learner))
    later = [time for time, _ in zigzag(3 * ROWS, 3 * ROWS + 2)]
    assert np.array_equal(*(model_of(x).forecast(later).upper for x in (learner, again)))


def test_pickled_adapters_answer(folder):
    time, value = zigzag(2 * ROWS, 2 * ROWS + 1)[0]
    row = {"time": time}
    regressor = unpickled(folder, "regressor")
    assert regressor.regressor.learned > ROWS
    assert regressor.predict_one(row) == pytest.approx(value, abs=1.5)
    assert unpickled(folder, "forecaster").forecast(1, [row]) == pytest.approx([value], abs=0.5)
    assert unpickled(folder, "features").transform_one(row)["trend"] == pytest.approx(20, abs=1)
    detector, other = unpickled(folder, "detector"), unpickled(folder, "feature-detector")
    assert detector.score_one(row, value + 9) > detector.score_one(row, value)
    assert other.score_one({**row, "y": value + 9}) > other.score_one({**row, "y": value})


def test_a_pickled_evaluator_keeps_its_scores_and_its_pending_forecasts(folder):
    evaluator = unpickled(folder, "evaluator")
    saved = unpickled(folder, "others")["score"]  # twelve rows later
    for row in zigzag(2 * ROWS, 2 * ROWS + 12):
        evaluator.update(*row)
    score = evaluator.report().score("ours", horizon="1h")
    assert (score.n, score.pending, score.missed) == (saved.n, saved.pending, saved.missed)
    assert score.mae == pytest.approx(saved.mae, rel=0.1)
    assert evaluator.report().score("counting", horizon="6h").pending == 6


def test_pickled_results_and_classical_models(folder):
    others = unpickled(folder, "others")
    time, value = zigzag(96, 97)[0]
    assert others["point"][1:3] == (21.5, 21.5)
    assert others["point"].status is sd.Status.WARMING_UP
    assert others["decomposition"].to_pandas()["trend"].mean() == pytest.approx(20, abs=0.2)
    assert len(others["forecast"].to_pandas()) == 3
    assert others["report"].score("ours", horizon="1h").n == others["score"].n
    assert "ours" in str(others["report"])
    assert "seasonal" in str(others["summary"]).lower()
    assert len(others["fitted-holt-winters"].fitted.to_pandas()) == 96
    assert others["fitted-holt-winters"].update(time, value).expected == pytest.approx(value, abs=3)
    assert others["new-holt-winters"].update(time, value).trend == value
    values = [y for _, y in zigzag(71, 97)]
    difference = values[-1] - values[-2] - (values[1] - values[0])
    assert others["differencer"].update(time, value) == pytest.approx(difference)
    assert isinstance(others["error"], sd.StateError)


def test_a_pickle_and_a_runs_state_open_in_a_new_process_that_loads_no_reader():
    script = f"""
import gzip, pickle, sys
model = pickle.load(gzip.open({str(FORMATS[0] / "model.pickle.gz")!r}))
run = type(model).load({str(FORMATS[0] / "run.state")!r})
print(model.counts["ok"] > 0 < run.refits, [name for name in sys.modules if "._app" in name])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr
