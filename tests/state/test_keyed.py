import copy
import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
from feeding import PARTS, fleet_rows
from hypothesis import given, settings
from hypothesis import strategies as st

import streamdecomp as sd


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
