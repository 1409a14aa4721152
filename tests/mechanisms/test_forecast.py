"""Each feature and safeguard of the forecast, on a series that needs it.

A bar lies between the error with the mechanism and that without. Where other features can stand in
for one, the two are close.
"""

import numpy as np
import pytest
from core_series import error, wave
from feeds import correlated

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = 24 * 120
HOURS = np.arange(float(ROWS))


def noise(size=1.0, seed=0, count=ROWS):
    return np.random.default_rng(seed).normal(0, size, count)


def slow(keep, size, seed=1, count=ROWS):
    return correlated(np.random.default_rng(seed), count, keep, size)


def next_row(values, rows=slice(1000, None), period=24):
    result = sd.Decomposer(period).update_many(np.arange(len(values)), values)
    return error(result.expected[rows], values[rows])


def ahead(values, hours, start=1000, period=24, stride=5):
    """The errors of forecasts for so many hours ahead."""
    model, times, done, errors = sd.Decomposer(period), np.arange(len(values)), 0, []
    for origin in range(start, len(values) - hours, stride):
        model.update_many(times[done:origin], values[done:origin])
        target, done = origin + hours - 1, origin
        errors.append(model.forecast([target]).expected[0] - values[target])
    return np.abs(errors)


def test_a_wandering_level_under_noise_is_followed_by_the_means():
    assert next_row(wave(HOURS) + slow(0.97, 0.3) + noise()) < 0.953


def test_a_random_walk_is_followed_by_the_last_value():
    assert next_row(wave(HOURS) + slow(1.0, 1.0)) < 0.85


def spikes(lengths):
    values, starts = wave(HOURS) + noise(0.1), np.arange(300, ROWS - 9, 131)
    for k, start in enumerate(starts):
        values[start : start + len(lengths)] += (-1) ** k * (2 + k % 3) * np.array(lengths)
    return values, starts[8:]


def test_an_outlier_is_followed_if_outliers_have_tended_to_last():
    values, starts = spikes([1, 0.6])
    assert next_row(values, starts + 1) < 0.5


def test_a_second_outlier_is_followed_sooner_than_a_first():
    values = wave(HOURS) + noise(0.1) + 5 * (HOURS >= 2000)
    assert next_row(values, [2002]) < 2


def test_level_shifts_that_tend_to_fade_are_expected_to():
    since = (HOURS - 300) % 100
    values = (
        wave(HOURS)
        + noise(0.1)
        + (HOURS >= 300) * 3.0 ** ((HOURS - 300) // 100 % 2) * np.exp(-since / 30) * 2
    )
    assert ahead(values, 12, stride=1)[(HOURS[1000:-12] - 300) % 100 // 4 == 2].mean() < 0.3


def test_the_forecast_of_skewed_values_is_their_median():
    values = 10 + wave(HOURS) + slow(1.0, 0.05) + np.random.default_rng(0).exponential(1, ROWS)
    expected = sd.Decomposer(24).update_many(HOURS, values).expected
    assert abs(np.mean((values < expected)[1000:]) - 0.5) < 0.04


def test_so_is_that_of_values_that_are_skewed_at_some_phases_only():
    day = HOURS % 24 < 8
    values = 10 - day * np.random.default_rng(0).exponential(2, ROWS) + noise(0.05)
    expected = sd.Decomposer(24).update_many(HOURS, values).expected
    assert abs(np.mean((values < expected)[day][400:]) - 0.5) < 0.035


def seasonal_ar(lag, keep, count):
    values = noise(count=count)
    for i in range(lag, count):
        values[i] += keep * values[i - lag]
    return values


def test_a_day_that_echoes_the_one_before():
    assert ahead(seasonal_ar(24, -0.7, ROWS), 6, period=[24, 168]).mean() < 0.905


def test_a_week_that_echoes_the_one_before():
    assert next_row(seasonal_ar(168, -0.7, ROWS), slice(1500, None), [24, 168]) < 0.9


def test_a_smooth_change_from_cycle_to_cycle_is_carried_on():
    times = HOURS[:960]
    values = (
        (2 + np.sin(times / 90)) * wave(times) + 3 * np.sin(times / 70) + noise(0.005, count=960)
    )
    assert ahead(values, 20, 600).mean() < 0.45


def test_a_period_that_is_not_there_costs_little():
    runs = [wave(HOURS[:900]) + slow(0.98, 0.2, seed, 900) for seed in range(12)]
    assert np.mean([ahead(values, 48, 400, [24, 168], 25) for values in runs]) < 0.914


def test_a_swing_that_changes_from_day_to_day():
    values = wave(HOURS) * (3 + slow(0.98, 0.2)) + noise(0.1)
    assert ahead(values, 8).mean() < 0.431


def test_a_swing_that_follows_the_level():
    values = np.exp(0.8 * wave(HOURS) + slow(0.99, 0.04)) * (1 + noise(0.02))
    assert ahead(values, 10).mean() < 0.169


def test_a_slope_that_may_be_chance_is_followed_in_part():
    runs = [np.cumsum(noise(1, seed, 78) + 0.3) + wave(np.arange(78), 12) for seed in range(100)]
    assert np.mean([ahead(values, 17, 60, 12) for values in runs]) < 5.2


def test_the_weights_never_stop_learning():
    count = 24 * 900
    values = np.r_[slow(0.9, 1, count=count - 3000), slow(-0.9, 1, count=3000)]
    assert next_row(values, slice(-1000, None)) < 0.9


def test_an_event_is_not_repeated_whole_a_cycle_later():
    values = wave(HOURS) + 0.1 * seasonal_ar(24, 0.8, ROWS)
    values[2000:2002] += 2
    assert next_row(values, [2024, 2025]) < 1


def test_a_young_stream_learns_its_long_horizons():
    runs = [np.cumsum(slow(0.9, 1, seed, 200)) for seed in range(30)]
    assert np.mean([ahead(values, 6, 120, stride=10) for values in runs]) < 10.9


def test_a_steady_rise_is_carried_far_ahead_and_a_chance_one_is_not():
    model = sd.Decomposer(24)
    model.update_many(HOURS, 40 + 0.02 * HOURS + noise(0.02))
    assert model.forecast([3600]).expected[0] == pytest.approx(112, abs=0.5)
    runs = [slow(0.99, 1, seed, 24 * 30) for seed in range(20)]
    assert np.mean([ahead(values, 240, 470, stride=100) for values in runs]) < 12


def test_a_growing_swing_is_not_grown_for_ever():
    times = HOURS[:480]
    model = sd.Decomposer(24)
    model.update_many(times, (1 + times / 240) * wave(times) + noise(0.05, count=480))
    near, far = (np.ptp(model.forecast(start + times[:24]).expected) for start in (600, 6000))
    assert far == pytest.approx(near, rel=0.05)


def test_the_mean_of_rare_events_adds_up():
    totals, rate = [], 0.2 * (1 + 0.5 * np.sin(HOURS * np.pi / 48))
    for seed in range(12):
        model = sd.Decomposer(96)
        model.update_many(HOURS, np.random.default_rng(seed).poisson(rate))
        forecast = model.forecast(HOURS[-96:] + 96)
        totals.append([forecast.mean.sum(), forecast.expected.sum()])
    mean, median = np.mean(totals, axis=0) / rate[:96].sum()
    assert median < 0.7 < 0.85 < mean < 1.15


def test_near_periods_do_not_trade_their_shapes():
    periods, times, errors = [12.4206, 12.0, 12.6583], np.arange(900.0), []
    for rng in map(np.random.default_rng, range(8)):
        tide = sum(np.sin(2 * np.pi * (times / p + rng.random())) for p in periods)
        model = sd.Decomposer(periods)
        model.update_many(times[:700], rng.normal(tide, 0.05)[:700])
        errors.append(np.abs(model.forecast(times[700:]).expected - tide[700:]).mean())
    assert np.mean(errors) < 0.54
