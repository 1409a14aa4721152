"""The trend filter, the window and level shifts."""

import numpy as np
import pytest
from core_series import NOISE, error, hourly, noisy, wave
from feeds import correlated

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(times, values, period=24):
    return sd.Decomposer(period).update_many(times, values)


def shifts(result):
    return np.count_nonzero(result.status == "level_shift")


def weather(seed=0, keep=0.9, count=24 * 100):
    return correlated(np.random.default_rng(seed), count, keep, 0.3)


def test_the_trend_does_not_chase_a_correlated_residual():
    times = np.arange(2400.0)
    result = run(times, wave(times) + weather())
    assert np.abs(np.diff(result.trend[300:])).mean() < 0.05


def test_a_tie_goes_to_the_smoother_trend():
    times = np.arange(2400.0)
    trends = [run(times, wave(times) + weather(seed, 0.98)).trend[300:] for seed in range(4)]
    assert np.abs(np.diff(trends)).mean() < 0.0676


def test_the_first_rows_do_not_set_a_wild_slope():
    times = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 3.0])
    values = np.append(10 + 5 * times[:-1], np.nan)
    assert abs(run(times, values).trend[-1] - 10.2) < 0.5


def test_the_first_row_after_an_outage_sets_the_level():
    times, values = hourly(20)
    later = times[:3] + 24 * 32
    model = sd.Decomposer(24, trend=sd.trend.LocalLinear(12))
    result = model.update_many(np.r_[times, later], np.r_[values, noisy(later, level=13)])
    assert abs(result.trend[-3] - 13) < 0.2


def test_an_outage_does_not_empty_the_window():
    times = np.r_[np.arange(480.0), np.arange(2400.0, 2430)]
    model = sd.Decomposer(24)
    model.update_many(times, noisy(times))
    assert len(model._engine.kept) > 200


def test_an_outage_does_not_own_the_mean_spacing():
    times = np.r_[np.arange(300.0), 1e6 + np.arange(600.0)]
    truth = 5 * np.sin(times / 40)
    assert error(run(times, truth, None).trend[-300:], truth[-300:]) < 1.5


def test_one_row_beside_an_outage_does_not_rule_the_fit():
    times = np.r_[np.arange(0, 240, 0.1), np.arange(290, 480, 0.1)]
    values = noisy(times)
    values[2399] += 2 * NOISE
    assert abs(sd.decompose(times, values, 24).trend[2399] - 10) < 0.05


def test_the_shape_bridges_unseen_phases_without_overshoot():
    times = np.array([t for t in np.arange(0, 24 * 20, 0.25) if t % 24 < 8])
    model = sd.Decomposer(24)
    model.update_many(
        times, np.abs(times % 24 - 4) + np.random.default_rng(0).normal(0, 0.01, len(times))
    )
    assert model.forecast(480 + np.arange(24)).expected.max() < 6.5


def test_a_steady_shape_keeps_a_long_memory():
    errors = []
    for seed in range(8):
        times, values = hourly(60, seed)
        errors.append(error(run(times, values).seasonal[240:], wave(times[240:])))
    assert np.mean(errors) / NOISE < 0.1415


@pytest.mark.parametrize("period", [None, 24])
def test_a_step_of_three_deviations_is_confirmed(period):
    times, found = np.arange(630.0), 0
    for seed in range(20):
        values = np.random.default_rng(seed).normal(size=630) + 3 * (times >= 600)
        found += (
            "level_shift" in run(times, values + wave(times) * bool(period), period).status[600:]
        )
    assert found >= 16


def test_a_residual_that_wanders_is_no_level_shift():
    times = np.arange(2400.0)
    assert sum(shifts(run(times, wave(times) + weather(seed, 0.95))) for seed in range(4)) < 3


def test_a_surge_that_builds_up_is_seldom_a_level_shift():
    times = np.arange(2400.0)
    runs = [wave(times) + np.exp(1.5 * weather(seed, 0.9)) for seed in range(12)]
    assert sum(shifts(run(times, values)) for values in runs) < 86


def test_a_step_that_takes_two_rows_lands_on_its_plateau():
    times, values = hourly(30)
    values[600:] += 5
    values[600] -= 2
    assert np.abs(run(times, values).trend[604:612] - 15).max() < 0.15


def test_after_a_burst_the_next_like_one_moves_no_level():
    times, values = hourly(40)
    for start in (400, 700):
        values[start : start + 6] += 3
    assert run(times, values).status[700:710].tolist().count("level_shift") == 0


def test_a_refit_takes_back_a_shift_that_proves_small():
    times, values = hourly(30)
    model = sd.Decomposer(24)
    model.update_many(times, values)
    model._engine.kept["jump"][-100] = 1.0  # as if a few rows had made the stream confirm one
    model.refit()
    assert not model._engine.kept["jump"].any()


def test_a_large_outlier_has_no_echo_a_cycle_later():
    times, values = hourly(30)
    values[500] += 30
    model = sd.Decomposer(24)
    model.update_many(times[:510], values[:510])
    assert abs(model.forecast([524]).expected[0] - 10 - wave(524)) < 0.05


def test_of_two_trends_that_fit_alike_the_smoother_is_taken():
    times = np.arange(1200.0)
    runs = [run(times, wave(times) + weather(seed, 0.8, 1200)) for seed in range(12)]
    assert np.mean([np.abs(np.diff(each.trend[300:])).mean() for each in runs]) < 0.031
