import copy
import pickle
from datetime import datetime, timedelta

import numba
import numpy as np
import pytest
from feeding import PARTS, fleet_rows
from hypothesis import given, settings
from hypothesis import strategies as st

import streamdecomp as sd
from streamdecomp._model import fleet
from streamdecomp._state.files import is_state


def numbers(points):
    return repr([[float(getattr(p, name)) for name in PARTS] + [str(p.status)] for p in points])


def numbers_of(results):
    columns = ([getattr(r, name).tolist() for name in (*PARTS, "status")] for r in results)
    return repr([list(row) for each in columns for row in zip(*each, strict=True)])


def hourly(sensors, key, start, stop):
    for hour in range(start, stop):
        sensors.update(key, hour, 1.0)


def test_each_key_gets_what_its_own_model_would_give():
    rows = fleet_rows(150)
    rows[40:40] = [("a", 4_000_000_000, 1.0), ("a", rows[40][1], 1e300), ("a", 5, None)]
    alone = {key: sd.Decomposer("1d") for key in "abc"}
    sensors = sd.KeyedDecomposer("1d", idle="2d")
    result = sensors.update_many(*zip(*rows, strict=True))
    assert numbers_of([result]) == numbers([alone[key].update(*row) for key, *row in rows])
    assert {key: model.counts for key, model in sensors.items()} == {
        key: model.counts for key, model in alone.items()
    }


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.sampled_from(["a", "b", "c", 1, "1"]), st.integers(-2, 6)), min_size=30),
    st.integers(2, 30),
)
def test_chunks_with_a_save_between_them_equal_the_loop(steps, size):
    keys, times = [key for key, _ in steps], np.cumsum([step for _, step in steps]).tolist()
    values = np.sin(times).tolist()
    looped, chunked = (sd.KeyedDecomposer(24, idle=12) for _ in range(2))
    points = list(map(looped.update, keys, times, values))
    results = []
    for i in range(0, len(keys), size):
        results.append(chunked.update_many(*(c[i : i + size] for c in (keys, times, values))))
        chunked = sd.KeyedDecomposer.from_bytes(chunked.to_bytes())
    assert numbers_of(results) == numbers(points)
    assert chunked.to_bytes() == looped.to_bytes()


def test_each_sensor_goes_through_a_repeated_hour_on_its_own():
    walls = [datetime(2024, 10, 27, 1) + timedelta(minutes=20 * i) for i in range(9)]
    walls[6:6] = walls[3:6]
    sensors = sd.KeyedDecomposer("1d", tz="Europe/Rome")
    result = sensors.update_many(["a"] * 12 + ["b"] * 12, walls * 2, np.ones(24))
    assert "late" not in result.status


def test_a_silent_key_expires_and_comes_back_new():
    sensors = sd.KeyedDecomposer(24, idle=48)
    hourly(sensors, "quiet", 0, 10)
    hourly(sensors, "busy", 10, 57)
    assert set(sensors) == {"quiet", "busy"}
    hourly(sensors, "busy", 57, 62)
    assert set(sensors) == {"busy"}
    sensors.update("quiet", 62, 1.0)
    assert sum(sensors["quiet"].counts.values()) == 1


@pytest.mark.parametrize(
    "hours", [[1e6], range(10**6, 10**6 + 20), range(-5000, 0)], ids=["stray", "ahead", "backfill"]
)
def test_one_wrong_clock_expires_no_other_key(hours):
    sensors = sd.KeyedDecomposer(24, idle=48)
    hourly(sensors, "good", 0, 10)
    sensors.update_many(["bad"] * len(hours), list(hours), np.ones(len(hours)))
    hourly(sensors, "other", 10, 30)
    assert "good" in sensors


def test_a_key_that_is_heard_in_the_middle_of_a_backfill_stays():
    sensors = sd.KeyedDecomposer(24, idle=48)
    hourly(sensors, "good", 0, 10)
    hourly(sensors, "new", -500, -400)
    hourly(sensors, "good", 10, 11)
    hourly(sensors, "new", -400, 11)
    assert sum(sensors["good"].counts.values()) == 11


def test_expiry_goes_on_after_a_stray_first_row_and_an_outage():
    sensors = sd.KeyedDecomposer(24, idle=48)
    sensors.update("busy", 1e6, 1.0)
    hourly(sensors, "quiet", 0, 10)
    hourly(sensors, "busy", 1000, 1070)
    assert set(sensors) == {"busy"}


def test_the_cap_refuses_new_keys_until_old_ones_expire():
    sensors = sd.KeyedDecomposer(24, max_keys=1, idle=10)
    sensors.update("old", 0, 1.0)
    for hour in range(1, 11):
        with pytest.raises(ValueError, match="'new' is one more than max_keys=1"):
            sensors.update("new", hour, 1.0)
    sensors.update("new", 11, 1.0)
    assert list(sensors) == ["new"]
    del sensors["new"]
    sensors.update_many(np.array([3]), [12], [1.0])
    assert list(sensors) == [3]


@pytest.mark.parametrize(
    ("key", "time", "value", "words"),
    [
        ("b", 1.7e12, 1.0, "milliseconds"),
        ("b", 7200, -1.0, "not positive"),
        ("b", 7200, "x", "not a number"),
        ("a", "2024-01-01", 1.0, "first time was a number"),
        (None, 7200, 1.0, "not text or an integer"),
    ],
)
def test_a_rejected_call_changes_nothing(key, time, value, words):
    sensors = sd.KeyedDecomposer("1d", multiplicative=True, idle="1d", max_keys=3)
    sensors.update("a", 3600, 1.0)
    before = sensors.to_bytes()
    with pytest.raises((TypeError, ValueError), match=words):
        sensors.update(key, time, value)
    with pytest.raises((TypeError, ValueError), match=words):
        sensors.update_many(["c", key], [time, time], [1.0, value])
    with pytest.raises(ValueError, match="max_keys"):
        sensors.update_many(list("abcd"), [7200] * 4, [1.0] * 4)
    assert sensors.to_bytes() == before


def test_a_collection_is_saved_copied_and_told_from_a_single_model(tmp_path):
    sensors = sd.KeyedDecomposer("1d", idle="9d")
    sensors.update_many(*zip(*fleet_rows(60), strict=True))
    sensors.save(tmp_path / "state")
    twins = [sd.KeyedDecomposer.load(tmp_path / "state"), copy.deepcopy(sensors)]
    twins.append(pickle.loads(pickle.dumps(sensors)))
    for each in (sensors, *twins):
        each.update("a", 1_700_300_000, 20.0)
    assert {twin.to_bytes() for twin in twins} == {sensors.to_bytes()}
    with pytest.raises(sd.StateError, match=r"KeyedDecomposer\.load"):
        sd.Decomposer.load(tmp_path / "state")
    with pytest.raises(sd.StateError, match="a single model"):
        sd.KeyedDecomposer.from_bytes(sensors["a"].to_bytes())


def crowd(count=5, hours=330):
    """Sensors that differ in their cycle, with gaps, spikes, a stray time and a late row."""
    rng, rows = np.random.default_rng(0), []
    for hour in range(hours):
        for k in range(count):
            if hour % 97 < 85 or k != 1:
                cycle = 24 if k % 2 else 12
                value = 20 + 3 * np.sin(hour * 2 * np.pi / cycle) + rng.normal(0, 0.2)
                rows.append((f"s{k}", 1.7e9 + 3600 * hour, value + 15 * (hour == 270 + k)))
    rows[600:600] = [("s0", 4e9, 1.0), ("s1", rows[500][1], 20.0), ("s1", rows[600][1], np.nan)]
    return rows


@pytest.mark.parametrize(
    "options",
    [
        {"period": ["1d", "12h"], "alarms": True},
        {"period": "auto", "alarms": True},
        {"period": None, "max_points": 64},
        {"period": "1d", "multiplicative": True, "idle": "2d"},
        {"period": "1d", "kind": "counter", "per": "1h"},
        {"period": "1d", "kind": "on_change"},
        {"period": "1d", "kind": "angle"},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [5, 400])
def test_one_kernel_on_several_cores_gives_the_loops_very_numbers(monkeypatch, options, size):
    monkeypatch.setattr(fleet, "MANY_STREAMS", 1)
    monkeypatch.setattr(fleet, "ROWS_A_CORE", 100)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    rows, looped, batched = crowd(), sd.KeyedDecomposer(**options), sd.KeyedDecomposer(**options)
    points = [looped.update(*row) for row in rows]
    batches = (rows[i : i + size] for i in range(0, len(rows), size))
    results = [batched.update_many(*zip(*batch, strict=True)) for batch in batches]
    assert numbers_of(results) == numbers(points)
    assert np.concatenate([each.alarm for each in results]).tolist() == [p.alarm for p in points]
    assert batched.to_bytes() == looped.to_bytes()
    alarms = batched.take_alarms()
    assert alarms == looped.take_alarms()
    assert bool(alarms) == ("alarms" in options)


def test_a_model_that_is_updated_on_its_own_between_batches_is_followed(monkeypatch):
    monkeypatch.setattr(fleet, "MANY_STREAMS", 1)
    sensors, alone, values = sd.KeyedDecomposer(24), sd.Decomposer(24), np.sin(np.arange(300))
    sensors.update_many(["a"] * 10, range(10), values[:10])
    sensors["a"].update_many(range(10, 200), values[10:200])  # which replaces its arrays
    result = sensors.update_many(["a"] * 100, range(200, 300), values[200:])
    assert np.array_equal(result.trend, alone.update_many(range(300), values).trend[200:])


def test_each_key_finds_its_own_periods_and_keeps_them_when_saved():
    sensors = sd.KeyedDecomposer("auto")
    sensors.update_many(*zip(*crowd(2), strict=True))
    for each in sd.KeyedDecomposer.from_bytes(sensors.to_bytes()), copy.deepcopy(sensors):
        assert (each["s0"].periods, each["s1"].periods) == ((43_200,), (86_400,))


def test_alarms_have_their_key_and_are_taken_once_wherever_they_come_from():
    sensors = sd.KeyedDecomposer(24, alarms=True, idle=500)
    values = np.random.default_rng(0).normal(20, 1, 600)
    sensors.update_many(list("abc") * 200, np.arange(600) // 3, values)
    sensors.take_alarms()
    sensors["b"].update(201, 90.0)
    sensors.update("a", 200, -50.0)
    sensors = pickle.loads(pickle.dumps(sd.KeyedDecomposer.from_bytes(sensors.to_bytes())))
    del sensors["a"]
    assert [(each.key, each.kind) for each in sensors.take_alarms()] == [
        ("a", "dip"),
        ("b", "spike"),
    ]
    assert sensors.take_alarms() == []
    sensors.check(400)
    assert [(each.key, each.kind) for each in sensors.take_alarms()] == [
        ("b", "silent"),
        ("c", "silent"),
    ]
    assert {each.key for each in sensors.open_alarms} == {"b", "c"}
    with pytest.raises(ValueError, match="alarms=True"):
        sd.KeyedDecomposer(24).check(1)


def test_no_rows_give_an_empty_result():
    assert sd.KeyedDecomposer([12, 24]).update_many([], [], []).seasonals.shape == (2, 0)


def test_state_of_either_kind_is_told_from_data(tmp_path):
    sd.Decomposer(24).save(tmp_path / "one")
    sd.KeyedDecomposer(24).save(tmp_path / "many")
    (tmp_path / "data").write_text("time,value\n")
    assert [is_state(tmp_path / name) for name in ("one", "many", "data", "")] == [1, 1, 0, 0]


def test_each_key_gets_its_own_rows_of_the_regressors():
    rng = np.random.default_rng(0)
    keys, times, heat = ["a", "b"] * 150, np.arange(300) // 2, rng.normal(size=300)
    values = 20 + np.tile([2.0, -1.0], 150) * heat + rng.normal(0, 0.1, 300)
    sensors = sd.KeyedDecomposer(24, regressors=["heat"], max_keys=3)
    result = sensors.update_many(keys, times, values, x={"heat": heat})
    alone = sd.Decomposer(24, regressors=["heat"])
    own = alone.update_many(times[1::2], values[1::2], x={"heat": heat[1::2]})
    assert np.array_equal(result.effects["heat"][1::2], own.effects["heat"])
    assert sensors.update("b", 150, 19.0, {"heat": 1}) == alone.update(150, 19.0, {"heat": 1})
    with pytest.raises((TypeError, ValueError)):
        sensors.update("c", 150, 20.0, {"heat": "high"})
    assert "c" not in sensors


@pytest.mark.parametrize("key", [2**70, "\udc80", "é"], ids=["huge", "surrogate", "accent"])
def test_an_unusual_key_is_saved_exactly(key):
    sensors = sd.KeyedDecomposer(24)
    sensors.update(key, 0, 1.0)
    assert list(sd.KeyedDecomposer.from_bytes(sensors.to_bytes())) == [key]
