import numpy as np
import pytest

import streamdecomp as sd
from streamdecomp._kinds.on_change import Resampler

START = np.datetime64("2024-01-01T00:00")


def plug(days):
    """2 kW from 7 to 9, with a row each ten minutes while it is on, and one as it goes off."""
    minutes = (np.array(days)[:, None] * 1440 + np.arange(420, 541, 10)).ravel()
    watts = np.random.default_rng(0).normal(2000, 20, len(minutes))
    return START + minutes, np.where(minutes % 1440 == 540, 0, watts)


def test_samples_are_the_means_of_the_step_function():
    rng = np.random.default_rng(0)
    times, values = np.cumsum(rng.integers(1, 400, 60)), rng.normal(size=59)
    resampler, samples = Resampler(period=9600.0, base=100.0), []
    for value, start, end in zip(values, times[:-1], times[1:], strict=True):
        resampler.hold(float(value), float(start), float(end), samples)
    starts, means = np.array(samples).T
    fine = np.repeat(np.repeat(values, np.diff(times)), 4)  # by quarter of a unit
    edges = np.rint(4 * (starts - times[0])).astype(int)
    expected = np.add.reduceat(fine, edges)[:-1] / np.diff(edges)
    np.testing.assert_allclose(means[:-1], expected, atol=1e-9)


@pytest.mark.parametrize("period", ["1d", "auto"])
def test_a_plug_is_idle_between_its_rows(period):
    times, watts = plug(range(20))
    model = sd.Decomposer(period, kind="on_change")
    result = model.update_many(times, watts)
    ahead = model.forecast(START + 20 * 1440 + 60 * np.array([3, 8, 15]))
    np.testing.assert_allclose(ahead.expected, [0, 2000, 0], atol=100)
    assert result.trend[-1] == pytest.approx(2000 / 12, rel=0.15)
    assert sum(model.counts.values()) == len(result) == len(times)
    assert model.last_time == times[-1]
    assert np.mean(result.status[-100:] == "ok") > 0.95
    hindsight = sd.decompose(times, watts, period, kind="on_change")
    np.testing.assert_allclose(hindsight.trend[30:-30], 2000 / 12, rtol=0.15)


def test_an_odd_value_is_an_outlier_though_every_row_is_a_change():
    times, watts = plug(range(12))
    watts[-5] = 9000
    for result in (
        sd.Decomposer("1d", kind="on_change").update_many(times, watts),
        sd.decompose(times, watts, "1d", kind="on_change"),
    ):
        assert list(result.status[-7:-4]) == ["ok", "ok", "outlier"]


def test_a_forecast_starts_from_the_value_that_holds():
    model = sd.Decomposer(24, kind="on_change")
    model.update_many([0, 50, 110, 150, 220], [20, 18, 20, 18, 23])
    ahead = model.forecast([220.5])
    assert ahead.lower[0] <= ahead.expected[0] == pytest.approx(23, abs=0.1)


def test_days_without_a_row_are_days_without_a_change():
    model = sd.Decomposer("1d", kind="on_change")
    result = model.update_many(*plug([*range(5), 12]))
    assert not {"held", "late"} & set(result.status)
    quiet = model.fitted.times > START + 5 * 1440
    assert quiet.sum() > 6 * 96
    assert np.median(model.fitted.values[quiet]) == 0


def test_a_missing_value_ends_the_hold():
    model = sd.Decomposer(24, kind="on_change")
    model.update_many([0, 30, 60, 90], [1, None, 2, 1])
    model.refit()
    assert not ((model.fitted.times >= 30) & (model.fitted.times < 60)).any()


@pytest.mark.parametrize(("minutes", "status"), [(10**7, "held"), (-3000, "late")])
def test_a_stray_time_leaves_no_trace(minutes, status):
    times, watts = plug(range(8))
    clean = sd.Decomposer("1d", kind="on_change").update_many(times, watts)
    rows = np.insert(times, 60, times[60] + minutes), np.insert(watts, 60, 500)
    result = sd.Decomposer("1d", kind="on_change").update_many(*rows)
    assert result.status[60] == status
    np.testing.assert_array_equal(result.expected[61:], clean.expected[60:])


def test_a_leap_beyond_the_window_is_taken_once_it_is_confirmed():
    times, watts = plug([0, 1, 2, 3, 200, 201])
    model = sd.Decomposer("1d", kind="on_change")
    model.update_many(times, watts)
    assert (model.counts["held"], model.counts["late"], model.last_time) == (1, 0, times[-1])
