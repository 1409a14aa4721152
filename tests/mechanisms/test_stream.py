"""Each mechanism of the stream, on a series whose components are known."""

import numpy as np
import pytest
from core_series import NOISE, error, hourly, jittered, noisy, wave

import streamdecomp as sd

SETTLED = slice(6 * 24, None)


@pytest.mark.parametrize("series", [hourly, jittered])
def test_a_plain_series_is_recovered_with_no_false_alarms(series):
    times, values = series(200)
    model = sd.Decomposer(24)
    result = model.update_many(times, values + 0.002 * times)
    assert error(result.trend[SETTLED], 10 + 0.002 * times[SETTLED]) < 0.3 * NOISE
    assert error(result.seasonal[SETTLED], wave(times[SETTLED])) < 0.3 * NOISE
    assert result.score[SETTLED].std() == pytest.approx(1, abs=0.1)
    assert model.counts["level_shift"] == 0
    assert model.counts["outlier"] <= 2


def test_spikes_are_flagged_and_kept_out_of_the_components():
    times, values = hourly(40)
    spikes = np.arange(150, len(times), 37)
    values[spikes] += 3
    robust, naive = (sd.Decomposer(24, robust=r).update_many(times, values) for r in (True, False))
    assert np.flatnonzero(robust.status == "outlier").tolist() == spikes.tolist()
    assert "outlier" not in naive.status
    errors = [
        error((r.trend + r.seasonal)[SETTLED], 10 + wave(times[SETTLED])) for r in (robust, naive)
    ]
    assert errors[0] < 0.4 * NOISE < errors[1]


def test_a_spike_that_comes_every_cycle_becomes_seasonality():
    times, values = hourly(40)
    values[(times % 24 == 3) & (times > 200)] += 4
    result = sd.Decomposer(24).update_many(times, values)
    assert result.expected[-21] == pytest.approx(14 + wave(3), abs=0.4)
    assert result.status[-21] == "ok"


def test_a_square_wave_is_seasonality_and_not_level_shifts():
    times = np.arange(96 * 20)
    shape = np.where(times % 96 < 48, 2.0, -2.0)
    noise = np.random.default_rng(0).normal(0, NOISE, len(times))
    result = sd.Decomposer(96).update_many(times, shape + noise)
    assert error(result.seasonal[96 * 4 :], shape[96 * 4 :]) < NOISE
    assert "level_shift" not in result.status[96 * 4 :]


def test_a_wandering_residual_is_no_level_shift():
    times, values = hourly(200)
    walk = np.cumsum(np.random.default_rng(1).normal(0, 0.3, len(times)))
    result = sd.Decomposer(24).update_many(times, values + walk)
    assert np.count_nonzero(result.status == "level_shift") <= 1


@pytest.mark.parametrize(
    "shape",
    [lambda t: wave(t) * (1 + t / 500), lambda t: wave(t * 1.004)],
    ids=["amplitude", "phase"],
)
def test_drifting_seasonality_is_followed(shape):
    times, values = hourly(60)
    values += shape(times) - wave(times)
    errors = []
    for seasonal in (None, sd.seasonal.CyclicSpline(half_life=np.inf)):
        result = sd.Decomposer(24, seasonal=seasonal).update_many(times, values)
        errors.append(error(result.seasonal[500:], shape(times[500:])))
    assert errors[0] < 0.5 * errors[1]


def test_a_new_shape_takes_over_within_a_few_cycles():
    times, values = hourly(130)
    shape = np.where(times < 2400, wave(times), wave(times + 8))
    result = sd.Decomposer(24).update_many(times, values - wave(times) + shape)
    assert error(result.seasonal[2640:2700], shape[2640:2700]) < 2 * NOISE
    assert error(result.seasonal[2900:], shape[2900:]) < 0.5 * NOISE


def test_a_noisy_phase_raises_no_alarms_and_gets_wider_intervals():
    times = np.arange(24.0 * 100)
    loud = (times % 24 >= 10) & (times % 24 < 14)
    values = wave(times) + np.random.default_rng(0).normal(0, np.where(loud, 0.6, 0.1))
    model = sd.Decomposer(24)
    result = model.update_many(times, values)
    assert np.mean(result.status[loud][120:] == "outlier") < 0.02
    forecast = model.forecast(times[-1] + [13, 21])
    noisy_width, quiet_width = forecast.upper - forecast.lower
    assert noisy_width > 2 * quiet_width


def test_one_tick_of_a_coarse_sensor_is_no_surprise():
    times, values = hourly(60)
    result = sd.Decomposer(24).update_many(times, np.round(0.4 * values + times / 700))
    assert np.mean(result.status[300:] != "ok") < 0.005
    counts = np.random.default_rng(0).poisson(0.1, len(times))
    flagged = sd.Decomposer(24).update_many(times, counts).status[300:] != "ok"
    assert set(counts[300:][flagged]) <= {2, 3}


def test_a_burst_is_taken_back_and_leaves_the_trend_where_it_was():
    times, values = hourly(30)
    values[400:406] += [3, 3, 2.9, 2.2, 1.4, 0.6]
    result = sd.Decomposer(24).update_many(times, values)
    assert result.status[402] == "level_shift"
    assert np.abs(result.trend[408:] - 10).max() < NOISE


def test_a_stretch_of_garbage_leaves_the_components_and_the_intervals_sound():
    times, values = hourly(50)
    rng = np.random.default_rng(1)
    values[600:620] = rng.choice([-1, 1], 20) * 10 ** rng.uniform(3, 19, 20)
    model = sd.Decomposer(24)
    result = model.update_many(times, values)
    assert error((result.trend + result.seasonal)[620:], 10 + wave(times[620:])) < 0.5 * NOISE
    forecast = model.forecast([1200, 1223], level=0.9)
    assert (forecast.upper - forecast.lower < 8 * NOISE).all()


def test_two_periods_are_told_apart_and_the_short_one_does_not_wait():
    times, values = hourly(7 * 12)
    weekly = 0.7 * np.sin(2 * np.pi * times / 168)
    result = sd.Decomposer([168, 24]).update_many(times, values + weekly)
    assert result.status[60] == "ok"
    assert error(result.seasonals[1][96:168], wave(times[96:168])) < NOISE
    assert error(result.seasonals[0][-336:], weekly[-336:]) < 0.4 * NOISE
    assert error(result.seasonals[1][-336:], wave(times[-336:])) < 0.4 * NOISE


def test_the_period_need_not_be_a_multiple_of_the_spacing():
    times = np.arange(600.0)
    result = sd.Decomposer(12.42).update_many(times, wave(times, 12.42))
    assert error(result.seasonal[300:], wave(times[300:], 12.42)) < 0.02


def test_a_trend_alone():
    times = jittered(60)[0]
    truth = 5 * np.sin(times / 200)
    values = truth + np.random.default_rng(0).normal(0, NOISE, len(times))
    result = sd.Decomposer(None).update_many(times, values)
    assert result.seasonals.shape == (0, len(times))
    assert error(result.trend[100:], truth[100:]) < 0.6 * NOISE


def test_forecasts_use_the_residuals_correlation():
    times = np.arange(24.0 * 100)
    noise = np.random.default_rng(0).normal(0, NOISE, len(times))
    for i in range(1, len(times)):
        noise[i] += 0.85 * noise[i - 1]
    values = wave(times) + noise
    result = sd.Decomposer(24).update_many(times, values)
    ideal = NOISE * np.sqrt(2 / np.pi)
    assert error(result.expected[500:], values[500:]) < 1.1 * ideal


@pytest.mark.parametrize("level", [0.5, 0.9])
@pytest.mark.parametrize("walk", [0.0, 0.1])
def test_intervals_cover_their_share_at_each_horizon(level, walk):
    times, values = hourly(250)
    values += np.cumsum(np.random.default_rng(1).normal(0, walk, len(times)))
    model, covered = sd.Decomposer(24), []
    model.update_many(times[:240], values[:240])
    for start in range(240, len(times) - 72, 7):
        ahead = start + np.array([0, 5, 23, 71])
        forecast = model.forecast(times[ahead], level=level)
        covered.append((forecast.lower <= values[ahead]) & (values[ahead] <= forecast.upper))
        model.update_many(times[start : start + 7], values[start : start + 7])
    assert np.mean(covered, axis=0)[:3] == pytest.approx(level, abs=0.06)
    assert np.mean(covered, axis=0)[3] == pytest.approx(level, abs=0.12)  # three cycles ahead


def test_multiplicative_components_are_factors():
    times, values = hourly(30)
    result = sd.Decomposer(24, multiplicative=True).update_many(times, np.exp(values + times / 300))
    assert error(np.log(result.seasonal[SETTLED]), wave(times[SETTLED])) < 0.4 * NOISE
    assert error(np.log(result.trend[SETTLED]), 10 + times[SETTLED] / 300) < 0.4 * NOISE


def test_box_cox_components_are_on_its_scale_and_forecasts_on_the_original():
    times, values = hourly(30)
    model = sd.Decomposer(24, power=0.5)
    result = model.update_many(times, (1 + values / 2) ** 2)
    assert error(result.trend[SETTLED], 10) < 0.4 * NOISE
    assert model.forecast([726]).expected[0] == pytest.approx((6 + wave(6) / 2) ** 2, rel=0.02)


def test_the_window_is_a_span_of_time():
    times, values = jittered(30)
    model = sd.Decomposer(24, window=100)
    assert model.fitted is None
    model.update_many(times, values)
    model.refit()
    assert model.fitted.times.tolist() == times[times >= times[-1] - 100].tolist()
    assert model.last_time == times[-1]


@pytest.mark.parametrize("options", [{}, {"refit_every": 1e9}, {"period": None}])
def test_the_state_stops_growing(options):
    model, sizes = sd.Decomposer(**{"period": 24, **options}), []
    for times in np.split(np.arange(30_000.0), 3):
        model.update_many(times, noisy(times))
        sizes.append(len(model.to_bytes()))
    assert sizes[2] < 1.05 * sizes[0] < 100_000


def test_a_fast_feed_is_averaged_so_that_the_window_keeps_its_span():
    times = np.arange(0, 24 * 20, 0.01)
    model = sd.Decomposer(24, window=240, max_points=1000)
    result = model.update_many(times, noisy(times))
    assert len(model.fitted) <= 1000
    assert np.ptp(model.fitted.times) > 238
    assert error(result.seasonal[-5000:], wave(times[-5000:])) < 0.1 * NOISE
