"""The estimators against R, on R's own series."""

import numpy as np
import pandas as pd
import pytest
from classical.r_data import (
    AIR,
    AIR_MONTHS,
    AIR_YEARS,
    CO2,
    CO2_YEARS,
    HURON,
    HURON_YEARS,
    WWW,
    WWW_TIMES,
    R,
    month_ends,
)
from numpy.testing import assert_allclose

import streamdecomp as sd
from streamdecomp.seasonal import Factors, Harmonic
from streamdecomp.trend import Loess, MovingAverage, Polynomial, Spline


def plain(*arguments, **options):
    return sd.decompose(*arguments, robust=False, **options)


def rss(result):
    return np.sum(result.residual**2)


def test_linear_trend_and_its_residual():
    result = plain(HURON_YEARS, HURON, trend=Polynomial(1))
    assert_allclose([*result.trend_curve.coefficients, rss(result)], R["huron_line"], rtol=1e-9)
    assert_allclose(
        sd.diagnostics.summary(result, lags=10).autocorrelation.values[1:], R["huron_acf"]
    )


def test_linear_trend_with_one_harmonic():
    result = plain(CO2_YEARS, CO2, 1, trend=Polynomial(1), seasonal=Harmonic(1))
    wave = result.seasonal_curves[0]
    found = [result.trend_curve.coefficients[1], *wave.cos, *wave.sin, rss(result)]
    assert_allclose(found, R["co2_harmonic"], rtol=1e-7)


def test_the_default_is_close_to_stl():
    by_month = plain(CO2_YEARS, CO2, 1).seasonal.reshape(-1, 12).mean(axis=0)
    assert_allclose(by_month, R["co2_stl"], atol=0.15)


@pytest.mark.parametrize(
    ("seasonal", "name"), [(Factors(12), "air_factors_rss"), (Harmonic(2), "air_harmonics_rss")]
)
def test_quadratic_trend_with_seasons(seasonal, name):
    result = plain(AIR_YEARS, np.log(AIR), 1, trend=Polynomial(2), seasonal=seasonal)
    assert_allclose(rss(result), R[name], rtol=1e-9)


@pytest.mark.parametrize(
    ("times", "period"),
    [(AIR_YEARS, 1), (AIR_MONTHS, "1y"), (month_ends(AIR_MONTHS), "1y")],
)
@pytest.mark.parametrize("form", ["additive", "ratio"])
def test_classical_decomposition(times, period, form):
    result = sd.decompose_classical(times, AIR, period, multiplicative=form == "ratio")
    assert_allclose(result.seasonal[:12], R[f"air_{form}_figure"], rtol=1e-8)
    assert_allclose(result.trend[6:-6], R["air_moving_average"][6:-6], rtol=1e-9)
    assert_allclose(result.expected, AIR, rtol=0.4)


def test_classical_decomposition_with_an_odd_period():
    result = sd.decompose_classical(WWW_TIMES, WWW, 7)
    assert_allclose(result.seasonal[:7], R["www_weekly_figure"], rtol=1e-8)


@pytest.mark.parametrize(("times", "period"), [(AIR_YEARS, 1), (AIR_MONTHS, "1y")])
def test_one_pass_of_moving_average_and_factors_is_the_classical_decomposition(times, period):
    options = {"trend": MovingAverage(period), "seasonal": Factors(12), "max_iterations": 1}
    result = plain(times, AIR, period, **options)
    assert_allclose(result.seasonal[:12], R["air_additive_figure"], rtol=1e-8)
    assert_allclose(result.trend[6:-6], R["air_moving_average"][6:-6], rtol=1e-9)


def test_trailing_average():
    result = plain(WWW_TIMES, WWW, trend=MovingAverage(5, trailing=True, interpolate=False))
    assert_allclose(result.trend[4:], R["www_trailing"][4:])


@pytest.mark.parametrize(
    ("trend", "name"), [(Loess(0.3), "www_lowess"), (Loess(0.25, degree=2), "www_loess")]
)
def test_loess(trend, name):
    assert_allclose(plain(WWW_TIMES, WWW, trend=trend).trend, R[name], rtol=1e-8)


def test_spline():
    result = plain(WWW_TIMES, WWW, trend=Spline(15))
    curve = result.trend_curve
    assert_allclose([curve.degrees_of_freedom, curve.gcv], R["www_spline"], rtol=1e-3)
    assert_allclose(result.trend, R["www_spline_fitted"], atol=0.02)


def test_spline_with_cyclic_spline_is_close_to_the_additive_model():
    result = plain(AIR_YEARS, np.log(AIR), 1, trend=Spline(10))
    assert np.std(result.expected - R["air_gam"]) < 0.3 * np.std(np.log(AIR) - R["air_gam"])


def test_the_period_may_follow_a_series_that_stands_alone():
    alone = sd.decompose_classical(pd.Series(AIR, AIR_MONTHS.astype("datetime64[s]")), "1y")
    assert_allclose(alone.trend, sd.decompose_classical(AIR_MONTHS, AIR, "1y").trend)
