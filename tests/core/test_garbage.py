"""Runs and sprinkles of garbage, which must not pass for seasonality or for a level."""

import numpy as np
import pytest
from core_series import NOISE, error, hourly, noisy, wave

import streamdecomp as sd


def bursty(seed):
    return np.cumsum(0.01 + np.random.default_rng(seed).gamma(0.3, 3.0, 900))


@pytest.mark.parametrize(("garbage", "count"), [(1e19, 2), (1e19, 4), (-9999, 6), (-9999, 25)])
@pytest.mark.parametrize("seed", range(6))
def test_a_run_of_garbage(garbage, count, seed):
    times = bursty(seed)
    values, start = noisy(times, seed), 400 + 7 * seed
    values[start : start + count] = garbage
    clean = np.r_[200:start, start + count + 4 : 900]
    for result in (sd.Decomposer(24).update_many(times, values), sd.decompose(times, values, 24)):
        assert error(result.seasonal[200:], wave(times[200:])) < 0.6 * NOISE
        assert error(result.trend[clean], 10) < 0.6 * NOISE


@pytest.mark.parametrize("seed", range(6))
def test_one_row_in_twenty_is_garbage(seed):
    times = np.arange(0, 24 * 12, 0.25)
    values = noisy(times, seed)
    values[np.random.default_rng(seed).random(len(times)) < 0.05] = 1e6
    for result in (sd.Decomposer(24).update_many(times, values), sd.decompose(times, values, 24)):
        assert np.abs(result.seasonal - wave(times))[400:].max() < 3 * NOISE


@pytest.mark.parametrize("size", [3, 6, 12])
def test_a_short_plateau_does_not_bend_the_two_sided_trend(size):
    times, values = hourly(20)
    values[200 : 200 + size] += 3
    trend = sd.decompose(times, values, 24).trend
    assert np.abs(np.delete(trend, range(200, 200 + size)) - 10).max() < NOISE


def test_a_spike_among_the_first_rows_is_left_out():
    times, values = hourly(6)
    best = error(sd.Decomposer(24).update_many(times, values).expected[8:], values[8:])
    values[5] += 50
    assert error(sd.Decomposer(24).update_many(times, values).expected[8:], values[8:]) < 1.3 * best


def test_without_robustness_a_huge_value_is_forgotten_in_the_end():
    times, values = hourly(90)
    values[300] = 1e19
    result = sd.Decomposer(24, robust=False).update_many(times, values)
    assert error(result.seasonal[900:], wave(times[900:])) < NOISE
    assert error(result.expected[-100:], values[-100:]) < 2 * NOISE


@pytest.mark.parametrize("trend", [sd.trend.Polynomial(3), sd.trend.MovingAverage(24)])
@pytest.mark.parametrize("outage", [72, 960])
def test_a_step_across_an_outage_is_counted_once_by_another_trend(trend, outage):
    times, values = hourly(24)
    times[480:] += outage
    values[480:] += 10
    result = sd.Decomposer(24, trend=trend).update_many(times, values)
    assert np.abs(result.trend[484:] - 20).max() < 1.5


def test_a_wrong_year_in_monthly_rows_makes_no_row_late():
    months = np.arange("2000-01", "2010-01", dtype="datetime64[M]")
    values = noisy(2.0 * np.arange(120))
    months[70] += np.timedelta64(12, "M")
    assert "late" not in sd.Decomposer("1y").update_many(months, values).status


@pytest.mark.filterwarnings("ignore:the period")
@pytest.mark.parametrize("period", [12, (12, 4)])
def test_a_few_rows_in_clumps_give_no_wild_shape(period):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        times = np.cumsum(rng.gamma(0.3, 6, 250))
        values = 10 + wave(times, 12) + rng.normal(0, NOISE, 250)
        model = sd.Decomposer(period, window=40, refit_after=1, robust=False)
        assert np.abs(model.update_many(times, values).seasonals).max() < 3 * np.ptp(values)


def test_a_window_is_never_left_with_outliers_alone():
    times = [0.25, 5.25, 5.5, 5.75, 10.75, 15.75, 16, 1016.25, 1021.25, 1021.5]
    values = 1e6 + np.array([6.7, 0.67, 0.51, 0.56, 0.6, 0.55, 0.63, 4.9, 0.66, 0.8])
    result = sd.Decomposer(window=40, refit_every=3).update_many(times, values)
    assert np.abs([result.trend - 1e6, result.expected - 1e6]).max() < 7
