"""Each mechanism of the prediction intervals."""

import numpy as np
import pytest
from core_series import NOISE, hourly, noisy, wave
from feeds import correlated

import streamdecomp as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fitted(times, values, period=24):
    model = sd.Decomposer(period)
    model.update_many(times, values)
    return model


def width(model, times, level=0.9):
    forecast = model.forecast(times, level)
    return forecast.upper - forecast.lower


def cover(runs, seen, ahead, level=0.9, period=24):
    inside = []
    for values in runs:
        model = fitted(np.arange(seen), values[:seen], period)
        forecast = model.forecast(seen - 1 + np.array(ahead), level)
        actual = values[seen - 1 + np.array(ahead)]
        inside.append((forecast.lower <= actual) & (actual <= forecast.upper))
    return np.mean(inside)


def test_they_lean_the_way_that_errors_do():
    times = np.arange(2400.0)
    values = wave(times) + np.random.default_rng(0).exponential(1, len(times))
    ahead = fitted(times, values).forecast([2400], 0.9)
    assert (ahead.expected - ahead.lower)[0] / (ahead.upper - ahead.expected)[0] < 0.6


def test_a_few_errors_do_not_pass_for_the_worst():
    runs = np.random.default_rng(0).normal(size=(300, 20))
    assert 1 - cover(runs, 16, [1, 2, 3], 0.99, None) < 0.03


def test_a_random_walk_is_covered_many_cycles_ahead():
    runs = np.cumsum(np.random.default_rng(0).normal(size=(200, 900)), axis=1)
    assert 1 - cover(runs, 600, [72, 150, 240]) < 0.125


def test_a_phase_that_has_been_quiet_keeps_some_width():
    times = np.arange(24.0 * 200)
    values = np.random.default_rng(0).normal(0, np.where(times % 24 < 12, 1, 1e-3))
    loud, quiet = (
        width(fitted(times[:-23], values[:-23]), [4777.0]),
        width(fitted(times[:-5], values[:-5]), [4795.0]),
    )
    assert loud[0] / quiet[0] < 5


def test_they_narrow_soon_after_a_wild_stretch():
    times, values = hourly(40)
    values[600:700] += np.random.default_rng(1).normal(0, 1000, 100)
    assert width(fitted(times, values), [960])[0] < 9


def test_they_widen_soon_when_the_noise_grows_for_good():
    times, values = hourly(40)
    values[600:] += np.random.default_rng(1).normal(0, 100 * NOISE, 360)
    status = sd.Decomposer(24).update_many(times, values).status
    assert np.count_nonzero(status[600:] == "outlier") < 80


def test_spikes_do_not_widen_them():
    times, values = hourly(40)
    values[200::45] += 50
    assert width(fitted(times, values), [960])[0] < 0.5


def test_they_are_wide_at_phases_that_were_never_seen():
    times = np.array([t for t in range(24 * 30) if t % 24 < 12], float)
    seen, unseen = width(fitted(times, noisy(times)), [726, 738])
    assert seen / unseen < 0.7


def test_a_tide_of_near_periods_is_covered_a_week_ahead():
    periods, times = [12.4206, 12.0, 12.6583, 23.9345, 25.8193], np.arange(1400.0)
    runs = []
    for rng in map(np.random.default_rng, range(4)):
        sizes = zip([1, 0.4, 0.2, 0.3, 0.2], periods, strict=True)
        tide = sum(size * np.sin(2 * np.pi * (times / p + rng.random())) for size, p in sizes)
        runs.append(tide + correlated(rng, len(times), 0.98, 0.02))
    assert 1 - cover(runs, 1200, range(150, 175), 0.95, periods) < 0.05
