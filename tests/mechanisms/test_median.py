"""The seasonal median, on a solar panel under clouds and on series that it would lag behind."""

import numpy as np
import pytest
from core_series import error, wave

import streamdecomp as sd

HOURS = np.arange(24.0 * 240)


def cloudy():
    """Two days in three are clear, and the rest are dimmed."""
    rng = np.random.default_rng(0)
    sky = np.where(rng.random(240) < 0.35, rng.uniform(0.1, 0.8, 240), 1)
    return 10 * np.maximum(wave(HOURS), 0) * np.repeat(sky, 24) + rng.normal(5, 0.05, len(HOURS))


def day_ahead(values, first, last):
    """The forecasts of these days, each made the evening before: as medians, and as means."""
    model, forecasts = sd.Decomposer(24), []
    model.update_many(HOURS[: 24 * first], values[: 24 * first])
    for day in range(first, last):
        rows = slice(24 * day, 24 * day + 24)
        forecasts.append(model.forecast(HOURS[rows]))
        model.update_many(HOURS[rows], values[rows])
    expected, mean = (np.ravel([getattr(f, n) for f in forecasts]) for n in ("expected", "mean"))
    return expected, mean, values[24 * first : 24 * last]


def test_cloudy_days_pull_the_mean_down_but_not_the_median():
    expected, mean, actual = day_ahead(cloudy(), 120, 240)
    assert error(expected, actual) < 0.84
    assert (mean - 5).sum() == pytest.approx((actual - 5).sum(), rel=0.02)


def test_it_is_not_believed_while_it_lags_behind_a_ramp():
    expected, _, actual = day_ahead(cloudy() + np.clip((HOURS - 4000) / 48, 0, 10), 167, 192)
    assert error(expected, actual) < 1.3


def test_it_moves_with_a_level_shift():
    level, shifted = (day_ahead(cloudy() + step * (HOURS > 4008), 190, 240) for step in (0, 100))
    assert error(shifted[0], shifted[2]) < 1.05 * error(level[0], level[2])


def test_it_has_little_say_in_a_short_series():
    errors, times = [], HOURS[:240]
    for rng in map(np.random.default_rng, range(30)):
        expected, _, actual = day_ahead(rng.normal(3 * wave(times) * (1 + times / 200), 0.3), 4, 10)
        errors.append(error(expected, actual))
    assert np.mean(errors) < 0.345
