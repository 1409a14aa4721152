"""Feeds that are bounded, switched or late, on defaults."""

import feeds
import numpy as np
import pytest
from core_series import error, hourly, wave

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def flagged(result, rows):
    return np.isin(result.status[rows], ["outlier", "level_shift"]).mean()


def rng():
    return np.random.default_rng(0)


def test_solar_power_has_a_floor_until_it_goes_below_it():
    times, values = feeds.panels(rng())
    model = sd.Decomposer("1d")
    result, tomorrow = model.update_many(times, values), times[-144:] + feeds.DAY
    assert min(result.trend.min(), result.expected.min(), model.forecast(tomorrow).lower.min()) == 0
    model.update_many(tomorrow, values[-144:] - 1000)
    assert model.forecast(tomorrow + feeds.DAY).lower.min() < 0


def test_given_bounds_hold_the_trend_the_forecast_and_its_interval():
    times, values = feeds.room(rng())
    model = sd.Decomposer("1d", bounds=(0, 20))
    result = model.update_many(times, np.minimum(values, 20))
    upper = model.forecast(times[-96:] + feeds.DAY).upper
    assert max(result.trend.max(), result.expected.max(), upper.max()) == 20


def test_a_compressor_is_no_outlier_and_its_trend_is_its_mean_load():
    times, values = feeds.compressor(rng())
    result = sd.Decomposer("1d").update_many(times, values)
    assert flagged(result, slice(5 * 1440, None)) < 0.005
    assert result.trend[5 * 1440 :] == pytest.approx(values.mean(), rel=0.15)


def test_rain_is_no_outlier():
    times, values = feeds.rain(rng())
    wet = np.flatnonzero(values)
    assert flagged(sd.Decomposer("1d").update_many(times, values), wet[wet > 500]) < 0.1


def test_a_nightly_job_may_start_late():
    times, values = feeds.backup(rng())
    assert (
        flagged(sd.Decomposer("1d").update_many(times, values), np.flatnonzero(values > 30)[12:])
        < 0.1
    )


def test_an_edge_that_comes_early_or_late_stays_in_the_seasonal_part():
    one, errors = np.repeat([3.0, -3.0], 60), []
    for chance in map(np.random.default_rng, range(12)):
        shape = np.concatenate([np.roll(one, chance.choice([0, 0, 6, -6])) for _ in range(25)])
        result = sd.Decomposer(120).update_many(np.arange(3000), chance.normal(shape, 0.03))
        errors.append([error(result.trend[800:], 0), error(result.seasonal[800:], shape[800:])])
    trend, seasonal = np.mean(errors, axis=0)
    assert trend < 0.012
    assert seasonal < 0.085


def test_a_load_that_switches_at_any_phase_leaves_a_smooth_shape_smooth():
    times, errors = np.arange(288 * 12), []
    for chance in map(np.random.default_rng, range(6)):
        runs = np.column_stack([chance.integers(40, 120, 99), chance.integers(4, 10, 99)])
        on = np.repeat(np.tile([0, 3], 99), runs.ravel())[: len(times)]
        result = sd.Decomposer(288).update_many(times, chance.normal(wave(times, 288) + on, 0.03))
        errors.append(error(result.seasonal[1440:], wave(times, 288)[1440:]))
    assert np.mean(errors) < 0.15


def test_a_spike_on_a_smooth_slope_is_no_late_edge():
    times, values = hourly(30)
    values = 10 + 10 * wave(times * 0.25, 24) + (values - 10 - wave(times))
    spikes = np.arange(400, 700, 7)
    values[spikes] = 10 + 10 * wave((times[spikes] + 9) * 0.25, 24)
    result = sd.Decomposer(96).update_many(times, values)
    assert error(result.seasonal[spikes], 10 * wave(times[spikes] * 0.25, 24)) < 0.1


def test_a_bill_on_the_25th_is_learned():
    days = np.arange("2020-01-01", "2023-01-01", dtype="datetime64[D]")
    due = days - days.astype("datetime64[M]") == 24 * feeds.DAY
    values = rng().normal(50 + 20 * due, 1)
    expected = sd.Decomposer("1mo").update_many(days, values).expected
    assert error(expected[due][12:], values[due][12:]) < 2


def test_solar_power_is_forecast_at_zero_at_night():
    times, values = feeds.panels(rng())
    model, night = sd.Decomposer("1d"), (np.arange(len(times)) % 144 < 24)
    assert not model.update_many(times, values).expected[night][96:].any()
    assert not model.forecast(times[-144:] + feeds.DAY).expected[:24].any()


def test_a_load_that_starts_again_after_days_of_rest_is_followed():
    hours = np.arange(0, 24 * 20, 0.25)
    values = rng().normal(50, 1, len(hours)) * ((hours < 24 * 12) | (hours >= 24 * 15))
    result = sd.Decomposer(24).update_many(hours, values)
    assert result.expected[96 * 15 + 12 : 96 * 16].min() > 25
