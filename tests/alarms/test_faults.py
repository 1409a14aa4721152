"""Healthy feeds raise next to no alarms, and each kind of fault raises one, in time."""

import feeds
import numpy as np
import pytest

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEALTHY = (
    feeds.steady,
    feeds.room,
    feeds.response_times,
    feeds.panels,
    feeds.compressor,
    feeds.backup,
)


def watch(times, values, alarms=True, **options):
    """The rows that raised alarms, with their kinds; and the alarms."""
    model = sd.Decomposer("1d", alarms=alarms, **options)
    kinds = model.update_many(times, values).alarm
    return {int(i): str(kinds[i]) for i in np.flatnonzero(kinds != "")}, model.take_alarms()


def after(start, raised):
    return {row - start: kind for row, kind in raised.items() if row >= start}


def test_healthy_feeds_raise_at_most_one_alarm_in_ten_thousand_rows():
    runs = [feed(np.random.default_rng(seed)) for feed in HEALTHY for seed in range(4)]
    raised = sum(len(after(len(times) // 3, watch(times, values)[0])) for times, values in runs)
    assert raised <= 1e-4 * sum(2 * len(times) / 3 for times, _ in runs)


@pytest.mark.parametrize(
    ("feed", "start", "fault", "kind", "rows"),
    [
        (feeds.steady, 7000, lambda y: y + 9 * (np.arange(len(y)) == 0), "spike", 0),
        (feeds.steady, 7000, lambda y: y - 9 * (np.arange(len(y)) == 0), "dip", 0),
        (feeds.steady, 7000, lambda y: y - 2, "shift", 20),
        (feeds.steady, 7000, lambda y: y + 1, "shift", 60),
        (feeds.room, 3000, lambda y: y[0], "stuck", 12),
        (feeds.backup, 29 * 288 + 24, lambda y: np.minimum(y, 6), "missed", 16),
        (feeds.compressor, 9 * 1440, lambda y: 120 + np.arange(len(y)) % 7, "shift", 60),
    ],
    ids=["spike", "dip", "step", "small step", "frozen", "no backup", "stuck on"],
)
def test_a_fault_raises_one_alarm_in_time(feed, start, fault, kind, rows):
    times, values = feed(np.random.default_rng(0))
    values[start:] = fault(values[start:])
    ((delay, found),) = after(start, watch(times[: start + 200], values[: start + 200])[0]).items()
    assert found == kind
    assert delay <= rows


def test_an_episode_is_reported_when_it_begins_and_when_it_ends():
    times, values = feeds.steady(np.random.default_rng(0))
    values[7000:7048] = np.random.default_rng(1).random(48)
    raised, ended = (alarm for alarm in watch(times, values)[1] if alarm.raised >= times[7000])
    assert (raised.kind, raised.raised, raised.end) == ("dip", times[7000], None)
    assert times[7047] <= ended.end <= times[7060]
    assert raised.expected == pytest.approx(50 + 4 * np.sin(7000 * np.pi / 144), abs=1)
    assert str(raised).startswith("Dip to 0.5118 at 2024-01-25 07:20:00, where 53.")
    assert "ended at" in str(ended)


def test_a_new_level_becomes_normal_and_is_watched_again():
    times, values = feeds.steady(np.random.default_rng(0))
    values[5000:] += 30
    values[8000] -= 12
    raised, alarms = watch(times, values)
    assert list(after(5000, raised)) == [0, 3000]
    assert [alarm.settled for alarm in alarms if alarm.raised == times[5000]] == [False, True]


@pytest.mark.parametrize("size", [100, 1e19])
def test_one_fault_hides_no_smaller_one(size):
    times, values = feeds.steady(np.random.default_rng(0))
    values[6000] += size
    values[6200] += 14
    values[7000:] -= 2
    assert [row // 50 for row in after(6000, watch(times, values)[0])][:3] == [0, 4, 20]


def test_direction_and_sensitivity():
    times, values = feeds.steady(np.random.default_rng(0))
    values[[6000, 7000, 8000]] += [12, -12, 4]
    rows = {
        name: list(after(6000, watch(times, values, sd.Alarms(**options))[0]))
        for name, options in {
            "up": {"direction": "up"},
            "down": {"direction": "down"},
            "dull": {"sensitivity": 0.05},
        }.items()
    }
    assert rows == {"up": [0], "down": [1000], "dull": []}


def test_a_silent_sensor_is_found_by_the_clock_and_ends_with_its_next_row():
    times, values = feeds.steady(np.random.default_rng(0), days=5)
    model, minute = sd.Decomposer("1d", alarms=True), np.timedelta64(1, "m")
    model.update_many(times, values)
    model.take_alarms()
    for minutes, kinds in [(15, []), (60, ["silent"]), (90, [])]:
        model.check(times[-1] + minutes * minute)
        assert [alarm.kind for alarm in model.take_alarms()] == kinds
    assert [alarm.start for alarm in model.open_alarms] == [times[-1]]
    model.update(times[-1] + 120 * minute, 52.0)
    assert [alarm.end for alarm in model.take_alarms()] == [times[-1] + 120 * minute]


def test_a_counter_that_restarts_in_a_quiet_night_is_not_silent():
    times, hours = feeds.grid(30, 15)
    total = np.cumsum(np.random.default_rng(0).poisson(3.0 * (hours % 24 > 6)))
    total[1920:] -= total[1920]
    assert not after(1900, watch(times, total, kind="counter")[0])


def test_alarms_change_no_other_output_and_outlast_a_restart():
    times, values = feeds.steady(np.random.default_rng(0))
    values[7000:7040] -= 30
    model, alarms = sd.Decomposer("1d", alarms=True), []
    for part in np.split(np.arange(len(times)), [7001, 7020, 7050]):
        result = model.update_many(times[part], values[part])
        model = sd.Decomposer.from_bytes(model.to_bytes())
        alarms += model.take_alarms()
    assert alarms == watch(times, values)[1]
    plain = sd.Decomposer("1d").update_many(times, values)
    np.testing.assert_array_equal(result.expected, plain.expected[7050:])


def test_a_young_monitor_is_cautious():
    runs = [feeds.response_times(np.random.default_rng(seed), days=4) for seed in range(30)]
    assert sum(len(watch(*run)[0]) for run in runs) < 19


@pytest.mark.parametrize(
    ("period", "hours", "minutes"), [("12h", 12, 60), ("1d", 24, 15), ("auto", 24, 15)]
)
def test_a_healthy_cycle_raises_nothing_while_it_is_learned(period, hours, minutes):
    times, elapsed = feeds.grid(6, minutes)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        values = rng.normal(10 + 4 * np.sin(2 * np.pi * (elapsed / hours + rng.random())), 0.3)
        assert not any(sd.Decomposer(period, alarms=True).update_many(times, values).alarm)


def test_the_first_sunrise_and_the_first_monday_raise_nothing():
    times, hours = feeds.grid(7, 10)
    times += 3 * feeds.DAY  # from a Thursday
    busy = np.is_busday(times.astype("M8[D]")) * np.maximum(-np.cos(hours * np.pi / 12), 0)
    values = np.random.default_rng(0).normal(30 + 50 * busy, 0.5)
    assert "spike" not in sd.Decomposer("auto", alarms=True).update_many(times, values).alarm


def test_a_gross_fault_is_caught_while_periods_are_sought():
    times, values = feeds.steady(np.random.default_rng(0), days=2)
    values[400] = 0
    assert sd.Decomposer("auto", alarms=True).update_many(times, values).alarm[400] == "dip"


def test_a_series_that_mostly_repeats_itself_is_judged_with_more_caution():
    runs = [feeds.rain(np.random.default_rng(seed)) for seed in range(40)]
    assert sum(len(after(600, watch(*run)[0])) for run in runs) < 30


def test_a_record_that_was_foreseen_is_no_alarm():
    times, values = feeds.steady(np.random.default_rng(0))
    pumps = np.random.default_rng(1).integers(0, 2, (2, len(times)))
    pumps[1] *= 1 - pumps[0]
    pumps[:, 7000], values[7000] = 1, 54.5  # both run at once, with a usual error
    model = sd.Decomposer("1d", alarms=True, regressors=["a", "b"])
    x = dict(zip("ab", pumps, strict=True))
    assert not model.update_many(times, values + 30 * pumps.sum(axis=0), x=x).alarm[7000]


def test_garbage_in_the_warm_up_does_not_hide_a_later_step():
    times, values = feeds.steady(np.random.default_rng(0))
    values[300] = 1e19
    values[5000:] -= 2
    assert [5000 <= row < 5030 for row in watch(times, values)[0]] == [True]


def test_holidays_that_behave_like_holidays_raise_no_alarm():
    times, hours = feeds.grid(140, 30)
    dates, raised = np.datetime64("2024-03-06") + np.array([0, 23, 44, 63]), 0
    working = np.is_busday(times.astype("M8[D]"))
    load = np.where(working, 60, 25) * np.maximum(-np.cos(hours * np.pi / 12), 0)
    for seed in range(3):
        off = np.isin(times.astype("M8[D]"), dates)
        values = np.random.default_rng(seed).normal(50 + np.where(off, 0.3 * load, load), 1)
        model = sd.Decomposer(["1d", "7d"], alarms=True, holidays=list(dates))
        raised += np.count_nonzero(model.update_many(times, values).alarm[off])
    assert raised == 0


def test_weather_is_no_lasting_shift():
    runs = [feeds.room(np.random.default_rng(seed), 60) for seed in range(24)]
    assert sum(len(after(1300, watch(*run)[0])) for run in runs) < 20
