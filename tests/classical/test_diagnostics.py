import itertools
from dataclasses import replace

import numpy as np
import pytest
from classical.r_data import AIR, AIR_MONTHS, HURON, HURON_YEARS, R
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import streamdecomp as sd
from streamdecomp import diagnostics

HURON_RESIDUAL = HURON - np.polyval(np.polyfit(HURON_YEARS, HURON, 1), HURON_YEARS)


def autoregression(rng, keep, n):
    return lfilter([1], [1, -keep], rng.normal(size=n + 100))[100:]


@pytest.mark.parametrize("times", [HURON_YEARS, np.datetime64("1875") + np.arange(98)])
def test_autocorrelation_is_that_of_r(times):
    found = diagnostics.autocorrelation(times, HURON_RESIDUAL, lags=10)
    assert_allclose(found.values[1:], R["huron_acf"], atol=1e-9)


def test_autocorrelation_respects_gaps():
    rng = np.random.default_rng(0)
    times = np.flatnonzero(rng.random(40_000) < 0.3)
    found = diagnostics.autocorrelation(times, autoregression(rng, 0.8, 40_000)[times], lags=6)
    assert_allclose(found.values, 0.8 ** np.arange(7), atol=0.04)


def test_a_lag_without_pairs_is_unknown():
    found = diagnostics.autocorrelation([0, 1, 10, 11], [1, 2, 4, 3], lags=2)
    assert found.pairs.tolist() == [4, 2, 0]
    assert np.isnan(found.values[2])


@pytest.mark.parametrize(("keep", "share"), [(0, 1), (0.8, 1), (0.8, 0.3), (-0.4, 1)])
def test_the_standard_error_is_the_scatter_of_the_mean(keep, share):
    rng = np.random.default_rng(1)
    times = np.flatnonzero(rng.random(1500) < share)
    exact = np.sqrt(np.mean(float(keep) ** np.abs(times[:, None] - times)) / (1 - keep**2))
    draws = [autoregression(rng, keep, 1500)[times] for _ in range(40)]
    found = np.mean([diagnostics.standard_error(times, draw) for draw in draws])
    assert found == pytest.approx(exact, rel=0.1)


def test_the_runs_test_matches_enumeration():
    orders = [np.isin(range(11), high) for high in itertools.combinations(range(11), 4)]
    counts = np.array([1 + np.diff(order).sum() for order in orders])
    for runs in np.unique(counts):
        found = diagnostics.runs_test(orders[np.argmax(counts == runs)], about=0.5)
        tail = min(np.mean(counts <= runs), np.mean(counts >= runs))
        assert found == pytest.approx((runs, counts.mean(), min(2 * tail, 1)))


def test_shapiro_wilk_is_that_of_r():
    assert_allclose(diagnostics.shapiro_wilk(HURON_RESIDUAL), R["huron_shapiro"], atol=1e-6)


def test_constant_and_long_series_raise_no_warning():
    assert np.isnan(diagnostics.shapiro_wilk([1] * 9).p_value)
    assert np.isnan(diagnostics.runs_test([1] * 9).p_value)
    assert diagnostics.standard_error(range(9), [1] * 9) == 0
    noise = np.random.default_rng(0).normal(size=20_000)
    assert diagnostics.shapiro_wilk(noise).p_value > 0.01
    assert diagnostics.runs_test(noise).p_value > 0.01


def test_the_summary_works_on_logs_for_factors_and_plots(tmp_path):
    fitted = sd.HoltWinters("1y", multiplicative=True).fit(AIR_MONTHS, AIR).fitted
    found = diagnostics.summary(fitted)
    residual, seasonal = np.log(fitted.residual[12:]), np.log(fitted.seasonal[12:])
    assert found.rows == 132
    strength = 1 - residual.var() / (residual + seasonal).var()
    assert found.seasonal_strength == {"1y": pytest.approx(strength)}
    assert "steps of 1mo" in str(found)
    assert len(found.plot(tmp_path / "checks.png").axes) == 4
    assert (tmp_path / "checks.png").stat().st_size > 10_000


def test_wrong_calls_say_why():
    with pytest.raises(TypeError, match="takes a Decomposition"):
        diagnostics.summary([1, 2, 3])
    with pytest.raises(ValueError, match="3 are needed"):
        diagnostics.autocorrelation([1, 2, 3], [1, None, 3])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_summary_scales_with_the_series(scale):
    times = np.arange(200)
    values = np.sin(times * np.pi / 6) + np.random.default_rng(0).normal(0, 0.3, 200)
    result = sd.decompose_classical(times, values, 12)
    names = ("trend", "seasonal", "seasonals", "residual")
    scaled = replace(result, **{name: scale * getattr(result, name) for name in names})
    plain, found = sd.diagnostics.summary(result), sd.diagnostics.summary(scaled)
    assert found.deviation / scale == pytest.approx(plain.deviation)
    assert found.seasonal_strength == pytest.approx(plain.seasonal_strength)
