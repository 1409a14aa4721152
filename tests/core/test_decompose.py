"""The two-sided decomposition."""

import numpy as np
import pytest
from core_series import NOISE, error, hourly, jittered, table, wave

import streamdecomp as sd


def test_a_line_and_a_shape_come_back_exactly():
    times = np.flatnonzero(np.random.default_rng(0).random(600) < 0.7)
    shape = np.random.default_rng(1).normal(size=12)
    shape -= shape.mean()
    result = sd.decompose(times, 3 + 0.5 * times + shape[times % 12], period=12)
    assert result.trend == pytest.approx(3 + 0.5 * times, abs=5e-3)
    assert result.seasonal == pytest.approx(shape[times % 12], abs=5e-3)
    assert set(result.status) == {"ok"}


@pytest.mark.parametrize("missing", [0.4, 0.8])
def test_gaps_do_not_flatten_the_swing(missing):
    times, values = hourly(60)
    rng, shares = np.random.default_rng(0), []
    for _ in range(10):
        kept = rng.random(len(times)) > missing
        seasonal, truth = (
            sd.decompose(times[kept], values[kept], period=24).seasonal,
            wave(times[kept]),
        )
        shares.append(seasonal @ truth / (truth @ truth))
    assert np.mean(shares) == pytest.approx(1, abs=0.015)


def test_rows_in_any_order_come_back_in_that_order():
    times, values = jittered(10)
    values[::7] = np.nan
    order = np.random.default_rng(0).permutation(len(times))
    result, mixed = (sd.decompose(times[o], values[o], period=24) for o in (slice(None), order))
    np.testing.assert_array_equal(table(mixed), table(result)[order])
    assert set(result.status[::7]) == {"missing"}
    assert error(result.expected[::7], 10 + wave(times[::7])) < 0.5 * NOISE


def test_outliers_and_a_step_are_marked_and_kept_out():
    times, values = hourly(20)
    values[250:] += 2
    values[[0, 100, 101, 400]] += [1e300, 2, 2, -1e19]
    result = sd.decompose(times, values, period=24)
    assert np.flatnonzero(result.status == "outlier").tolist() == [0, 100, 101, 400]
    assert np.flatnonzero(result.status == "level_shift").tolist() == [250]
    assert np.abs(result.trend - 10 - 2 * (times >= 250)).max() < NOISE
    assert error(result.seasonal, wave(times)) < 0.3 * NOISE


@pytest.mark.parametrize("level", [0.0, 7.3])
def test_a_flat_series_with_one_spike(level):
    values = np.full(240, level)
    values[100] += 5
    result = sd.decompose(np.arange(240), values, period=24)
    assert np.flatnonzero(result.status != "ok").tolist() == [100]
    assert result.expected == pytest.approx(level, abs=1e-9)


def test_a_pulse_in_every_cycle_is_seasonality():
    values = 5.0 * (np.arange(480) % 24 == 3)
    assert sd.decompose(np.arange(480), values, period=24).expected == pytest.approx(
        values, abs=0.01
    )


def test_a_refit_is_the_same_iteration():
    times, values = hourly(12)
    options = {
        "robust": False,
        "seasonal": sd.seasonal.CyclicSpline(smoothing=0.03, half_life=np.inf),
    }
    model = sd.Decomposer(24, **options)
    model.update_many(times, values)
    model.refit()
    batch = sd.decompose(times, values, period=24, **options)
    assert table(model.fitted)[:, :4] == pytest.approx(table(batch)[:, :4], abs=3e-4)


def test_the_general_iteration_agrees_with_the_compiled_one():
    class Wrapped:
        def __init__(self, estimator):
            self.fit = estimator.fit

    times, values = hourly(12)
    estimators = {
        "trend": sd.trend.LocalLinear(),
        "seasonal": sd.seasonal.CyclicSpline(smoothing=0.03),
    }
    compiled = sd.decompose(times, values, period=24, **estimators)
    general = sd.decompose(
        times, values, period=24, **{k: Wrapped(e) for k, e in estimators.items()}
    )
    assert table(general)[:, :4] == pytest.approx(table(compiled)[:, :4], abs=1e-6)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_trend_alone_from_very_few_rows(count):
    result = sd.decompose(np.arange(count), 2.0 * np.arange(count))
    assert result.trend == pytest.approx(2.0 * np.arange(count), abs=1e-9)


def test_the_plot_has_four_panels_and_no_line_across_a_gap(tmp_path):
    times, values = hourly(10)
    kept = (times < 100) | (times > 130)
    figure = sd.decompose(times[kept], values[kept], period=24).plot(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert [ax.get_ylabel() for ax in figure.axes] == ["value", "trend", "seasonal", "residual"]
    for ax in figure.axes:
        x, y = ax.lines[0].get_data()
        drawn = np.isfinite(y[1:] + y[:-1])
        assert np.diff(x)[drawn].max() == 1
