"""Rows that a live feed must outlive."""

import math

import numpy as np
import pytest
from core_series import NOISE, error, hourly, jittered, noisy, table, wave

import streamdecomp as sd


def warmed(cycles=20, **options):
    model = sd.Decomposer(24, **options)
    model.update_many(*hourly(cycles))
    return model


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -math.inf])
def test_a_missing_value_gets_the_estimate_and_is_not_learned(value):
    model, twin = warmed(), warmed()
    point = model.update(486.0, value)
    assert point.status == "missing"
    assert point.expected == twin.forecast([486.0]).expected[0]
    assert point.trend + point.seasonal == pytest.approx(10 + wave(486), abs=0.15)
    assert math.isnan(point.residual)
    assert model.update(480.0, 10.3) == twin.update(480.0, 10.3)
    assert model.counts["missing"] == 1


def test_the_estimates_are_finite_from_the_first_valid_row():
    result = sd.Decomposer(24).update_many([0, 1, 2, 3], [None, 4.0, None, 5.0])
    assert list(result.status) == ["missing", "warming_up", "missing", "warming_up"]
    assert np.isfinite([result.trend[1:], result.seasonal[1:], result.expected[1:]]).all()


def test_two_rows_at_one_time_are_both_learned():
    times = np.repeat(np.arange(480.0), 2)
    model = sd.Decomposer(24)
    result = model.update_many(times, 10 + wave(times) + np.tile([-0.5, 0.5], 480))
    model.refit()
    assert np.isfinite(table(result)).all()
    assert model.counts["late"] == 0
    assert np.count_nonzero(model.fitted.times == 479) == 2
    assert error(model.fitted.trend, 10) < 0.02


@pytest.mark.parametrize("period", [24, None])
def test_every_row_at_one_time(period):
    model = sd.Decomposer(period, max_points=50)
    result = model.update_many(np.zeros(300), np.random.default_rng(0).normal(5, 1, 300))
    model.refit()
    assert np.isfinite(table(result)).all()
    assert model.forecast([1]).expected[0] == pytest.approx(5, abs=0.7)


def test_a_late_row_is_learned_in_its_place_at_the_next_refit():
    model = warmed()
    assert model.update(470.5, 10 + wave(470.5)).status == "late"
    assert 470.5 not in model.fitted.times
    model.refit()
    assert 470.5 in model.fitted.times
    assert (np.diff(model.fitted.times) > 0).all()


def test_a_late_row_from_before_the_window_is_not_learned():
    model, twin = warmed(), warmed()
    point = model.update(3.0, 50.0)
    assert point.status == "late"
    assert math.isfinite(point.expected)
    assert model.update(480.0, 10.3) == twin.update(480.0, 10.3)


@pytest.mark.parametrize("strays", [[1e6], [700.0], [520.0], [1e6, 1e6 + 1], [700.0, 800.0]])
@pytest.mark.parametrize("at", [30, 470, 479])
def test_a_stray_future_time_leaves_no_trace(strays, at):
    times, values = hourly(24)
    clean = sd.Decomposer(24).update_many(times, values)
    model = sd.Decomposer(24)
    model.update_many(times[:at], values[:at])
    first = model.update_many(
        np.add(strays, at - 480 if strays[0] < 600 else 0), [10.0] * len(strays)
    )
    assert (first.status[0] == "held") == (strays[0] > 600 and strays[0] - at > 384)
    after = model.update_many(times[at:], values[at:])
    assert "late" not in after.status
    assert table(after)[:, :4] == pytest.approx(table(clean)[at:, :4], abs=1e-9)
    assert len(model.fitted) > 380


@pytest.mark.parametrize("stray", [-1e9, 1e9])
def test_a_stray_first_time(stray):
    times, values = hourly(10)
    model = sd.Decomposer(24)
    model.update(stray, 10.0)
    result = model.update_many(times, values)
    assert "late" not in result.status
    assert error(result.seasonal[-48:], wave(times[-48:])) < NOISE


def test_a_late_row_just_after_an_outage_loses_no_row():
    model = warmed()
    times = np.array([560.0, 561, 481, 562, 563])
    model.update_many(times, noisy(times))
    model.refit()
    assert set(times) <= set(model.fitted.times)


@pytest.mark.parametrize("outage", [60, 300, 5000])
def test_an_outage_keeps_the_shape_and_finds_the_level(outage):
    model = warmed()
    times = 480.0 + outage + np.arange(72)
    near, far = model.forecast([480]), model.forecast(times[:1])
    assert far.upper - far.lower > near.upper - near.lower
    result = model.update_many(times, noisy(times, 1, level=15))
    assert (result.status[0] == "held") == (outage > 384)
    assert error(result.seasonal, wave(times)) < 0.06
    assert np.abs(result.trend[4:] - 15).max() < 3 * NOISE
    assert times[0] in model.fitted.times


def test_phases_never_seen_get_tame_values_and_wider_intervals():
    times = np.arange(0, 24 * 20, 0.5)
    times = times[(times % 24 >= 8) & (times % 24 < 17)]
    values = noisy(times)
    model = sd.Decomposer(24)
    model.update_many(times, values)
    forecast = model.forecast(np.arange(480, 504))
    assert values.min() - 0.3 < forecast.expected.min()
    assert forecast.expected.max() < values.max() + 0.3
    width = forecast.upper - forecast.lower
    assert width[0] > 2 * width[12]


@pytest.mark.parametrize("level", [0.0, 7.3, -1e9])
@pytest.mark.parametrize("period", [24, None, (24, 168)])
def test_a_constant_series(level, period):
    model = sd.Decomposer(period)
    result = model.update_many(jittered(20)[0], np.full(480, level))
    assert set(result.status) == {"warming_up", "ok"}
    assert np.isfinite(table(result)).all()
    assert result.expected == pytest.approx(level, rel=1e-12)
    assert model.forecast([500]).upper == pytest.approx(level, rel=1e-9)


@pytest.mark.parametrize("level", [0.0, 7.3])
@pytest.mark.parametrize("at", [20, 48, 300])
def test_one_spike_in_a_flat_series_is_flagged_alone_and_leaves_no_echo(level, at):
    values = np.full(480, level)
    values[at] += 5
    result = sd.Decomposer(24).update_many(np.arange(480), values)
    assert np.flatnonzero(~np.isin(result.status, ["ok", "warming_up"])).tolist() == [at]
    assert result.expected == pytest.approx(level, abs=1e-9)
    assert result.seasonal == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("absurd", [1e19, 1e300, -1e300])
@pytest.mark.parametrize("at", [0, 1, 5, 30, 48, 300])
def test_an_absurd_value_costs_nothing(absurd, at):
    times, values = hourly(20)
    values[at] = np.nan
    without = sd.Decomposer(24).update_many(times, values)
    values[at] = absurd
    result = sd.Decomposer(24).update_many(times, values)
    assert result.status[at] == "outlier" or at < 2  # nothing to judge the first two by
    after = slice(at + 3, None)
    best = error(without.expected[after], values[after])
    assert error(result.expected[after], values[after]) < 1.05 * best


@pytest.mark.parametrize("step", [-1.0, 3.0, 1e6])
def test_a_step_moves_the_trend_and_leaves_the_slope_and_the_shape(step):
    times, values = hourly(30)
    truth = 10 + 0.01 * times + step * (times >= 400)
    model = sd.Decomposer(24)
    result = model.update_many(times[:440], (values - 10 + truth)[:440])
    assert np.flatnonzero(result.status == "level_shift").tolist() in ([402], [403])
    assert np.abs(result.trend - truth[:440])[404:].max() < 2 * NOISE
    assert error(result.seasonal[400:], wave(times[400:440])) < 0.04
    ahead = model.forecast([448, 496]).expected
    assert ahead[1] - ahead[0] == pytest.approx(0.48, abs=0.12)


@pytest.mark.parametrize(
    ("start", "shift", "scale"), [(0, 1e9, 1), (0, 0, 1e-9), (1.7e9 // 24 * 24, 0, 1)]
)
def test_extreme_sizes_are_as_exact_as_small_ones(start, shift, scale):
    times, values = hourly(20)
    plain = sd.Decomposer(24, bounds=(None, None)).update_many(times, values)
    moved = sd.Decomposer(24, bounds=(None, None)).update_many(
        times + start, values * scale + shift
    )
    assert (moved.trend - shift) / scale == pytest.approx(plain.trend, abs=1e-4)
    assert moved.seasonal / scale == pytest.approx(plain.seasonal, abs=1e-4)
    assert (moved.expected - shift) / scale == pytest.approx(plain.expected, abs=1e-4)
    assert list(moved.status) == list(plain.status)


def test_a_period_under_twice_the_spacing_warns_once():
    with pytest.warns(UserWarning, match="period 1.5 is under twice the usual spacing") as caught:
        result = sd.Decomposer(1.5).update_many(*hourly(5))
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isfinite(table(result)).all()


def test_a_feed_far_slower_than_the_window_is_still_learned():
    model = sd.Decomposer(24)
    with pytest.warns(UserWarning, match="same unit"):
        result = model.update_many(3600.0 * np.arange(60), np.arange(60.0))
    assert result.trend[-1] == pytest.approx(59, abs=3)
