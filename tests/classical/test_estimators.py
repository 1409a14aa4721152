"""Each estimator on uneven times, against a slow and obvious twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

import streamdecomp as sd
from streamdecomp import seasonal, trend

_rng = np.random.default_rng(3)
TIMES = np.cumsum(_rng.uniform(0.6, 3, 80))
VALUES = np.sin(TIMES / 9) + _rng.normal(0, 0.2, 80)
KERNELS = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "uniform": lambda u: u <= 0.5,
    "epanechnikov": lambda u: np.maximum(1 - (2 * u) ** 2, 0),
    "tricube": lambda u: np.maximum(1 - (2 * u) ** 3, 0) ** 3,
    "exponential": lambda u: np.exp(-u),
}


def spacing(times):
    """Eckner's (2.4)."""
    gap = np.diff(times).mean()
    padded = np.r_[times[0] - gap, times, times[-1] + gap]
    return (padded[2:] - padded[:-2]) / (2 * gap)


def fit(estimator, times=TIMES, values=VALUES, period=None):
    option = {"seasonal" if period else "trend": estimator}
    return sd.decompose(times, values, period, robust=False, **option)


def curve_of(estimator, times, values, period=None, live=False):
    ones = np.ones(len(times))
    columns = {"times": times, "values": values, "weights": ones, "trust": ones}
    return estimator.fit(sd.Rows(**columns, cycles=times / (period or 1), period=period, live=live))


def local_line(at, times, values, weights, degree=1):
    return np.polyfit(times - at, values, degree, w=np.sqrt(weights * 1.0))[-1]


def test_polynomial_uses_the_spacing_weights():
    twin = np.polyfit(TIMES, VALUES, 3, w=np.sqrt(spacing(TIMES)))
    assert_allclose(fit(trend.Polynomial(3)).trend_curve.coefficients, twin[::-1])


def test_polynomial_of_high_degree_is_exact_on_unix_times():
    values = (TIMES / 100 - 0.7) ** 9
    assert_allclose(fit(trend.Polynomial(9), 1.7e9 + TIMES * 60, values).trend, values, atol=1e-9)


def test_monthly_dates_weigh_the_same():
    months, values = np.datetime64("1964-01") + np.arange(48), np.cos(np.arange(48) * np.pi / 6)
    options = {"trend": trend.Polynomial(0), "seasonal": seasonal.Harmonic(1), "robust": False}
    assert_allclose(sd.decompose(months, values, "1y", **options).trend, 0, atol=1e-12)


@pytest.mark.parametrize("trailing", [False, True])
def test_moving_average_is_the_integral(trailing):
    offsets = 7.3 * ((np.arange(20_000) + 0.5) / 20_000 - (1 if trailing else 0.5))
    twin = np.interp(TIMES[:, None] + offsets, TIMES, VALUES).mean(axis=1)
    assert_allclose(fit(trend.MovingAverage(7.3, trailing=trailing)).trend, twin, atol=1e-7)


@pytest.mark.parametrize("kernel", KERNELS)
def test_local_linear_is_equation_2_6(kernel):
    width = 4 if kernel in ("gaussian", "exponential") else 20
    weights = spacing(TIMES) * KERNELS[kernel](np.abs(TIMES[:, None] - TIMES) / width)
    twin = [local_line(t, TIMES, VALUES, w) for t, w in zip(TIMES, weights, strict=True)]
    assert_allclose(fit(trend.LocalLinear(width, kernel=kernel)).trend, twin, atol=1e-4)


@pytest.mark.parametrize("kernel", ["exponential", "tricube"])
def test_the_validated_width_has_the_least_left_out_error(kernel):
    def error(width):
        weights = spacing(TIMES) * KERNELS[kernel](np.abs(TIMES[:, None] - TIMES) / width)
        np.fill_diagonal(weights, 0)
        guesses = [local_line(t, TIMES, VALUES, w) for t, w in zip(TIMES, weights, strict=True)]
        return spacing(TIMES) @ (VALUES - guesses) ** 2

    width = fit(trend.LocalLinear("cv", kernel=kernel)).trend_curve.width
    assert error(width) < min(error(width * 1.4), error(width / 1.4))


def test_loess_on_dense_rows_is_near_the_exact_fit():
    times = np.sort(_rng.uniform(0, 100, 3000))
    values = np.sin(times / 9) + _rng.normal(0, 0.2, 3000)
    apart = np.abs(times[::50, None] - times)
    weights = KERNELS["tricube"](apart / np.sort(apart)[:, 899, None] / 2)
    twin = [local_line(t, times, values, w) for t, w in zip(times[::50], weights, strict=True)]
    assert_allclose(fit(trend.Loess(0.3), times, values).trend[::50], twin, atol=3e-3)


def test_exponential_is_the_textbook_recursion_on_even_times():
    twin = [VALUES[0]]
    for value in VALUES[1:]:
        twin.append(0.2 * value + 0.8 * twin[-1])
    assert_allclose(fit(trend.Exponential(-1 / np.log2(0.8)), np.arange(80)).trend, twin)


def test_exponential_averages_rows_at_one_time():
    assert fit(trend.Exponential(1), [0, 1, 1], [0, 4, 12]).trend[-1] == pytest.approx(4)


def test_exponential_fits_the_half_life_that_holt_winters_does():
    alpha = sd.HoltWinters(slope=False).fit(range(80), VALUES).alpha
    half_life = fit(trend.Exponential(), np.arange(80)).trend_curve.half_life
    assert 1 - 0.5 ** (1 / half_life) == pytest.approx(alpha, abs=0.02)


def test_a_spline_with_many_functions_is_the_smoothing_spline_and_follows_as_one():
    curve = curve_of(trend.Spline(150), TIMES[:60], VALUES[:60], live=True)
    penalty = curve.step**3 / curve.wander
    twins = [make_smoothing_spline(TIMES[:n], VALUES[:n], lam=penalty) for n in range(60, 81)]
    assert_allclose(curve(TIMES[:60]), twins[0](TIMES[:60]), atol=1e-3)
    followed, _ = curve.follow(TIMES[60:], VALUES[60:], np.ones(20))
    assert_allclose(followed, [s(t) for s, t in zip(twins[1:], TIMES[60:], strict=True)], atol=1e-3)


@pytest.mark.parametrize(
    "estimator",
    [
        trend.Polynomial(2),
        trend.MovingAverage(7.3, trailing=True),
        trend.MovingAverage(7.3, trailing=True, interpolate=False),
        trend.Loess(0.2),
        trend.Loess(0.2, degree=2),
        trend.Exponential(5),
        trend.LocalLinear(4, kernel="gaussian"),
        trend.LocalLinear(20, kernel="uniform"),
    ],
)
def test_following_gives_what_a_refit_at_each_row_would(estimator):
    curve = curve_of(estimator, TIMES[:60], VALUES[:60], live=True)
    for n in range(61, 81):
        followed, curve = curve.follow(TIMES[n - 1 : n], VALUES[n - 1 : n], np.ones(1))
        assert_allclose(followed, curve_of(estimator, TIMES[:n], VALUES[:n])(TIMES[n - 1 : n]))
        assert_allclose(followed, curve(TIMES[n - 1 : n]))


@pytest.mark.parametrize("distance", [0.4, 1, 1000])
def test_subinterval_average_is_equation_3_7(distance):
    times = np.flatnonzero(np.random.default_rng(0).random(160) < 0.5)[:70].astype(float)
    grid = np.arange(times[0], times[-1] + 1)
    grid = grid[np.abs(grid[:, None] - times).min(axis=1) <= distance]
    sampled = np.interp(grid, times, VALUES[:70])
    twin = np.array([sampled[grid % 12 == phase].mean() for phase in range(12)])
    curve = curve_of(seasonal.SubintervalAverage(max_distance=distance), times, VALUES[:70], 12)
    assert_allclose(curve(np.arange(12) / 12), twin - twin.mean(), atol=1e-9)


def test_harmonic_gives_amplitudes_and_phases():
    angle = 2 * np.pi * TIMES / 10
    curve = curve_of(seasonal.Harmonic(2), TIMES, 3 * np.cos(angle - 1) + np.cos(2 * angle + 2), 10)
    assert_allclose([curve.amplitudes, curve.phases], [[3, 1], [1, -2]])


def test_six_harmonics_are_twelve_factors():
    months = np.arange(80.0)
    waves, factors = (
        curve_of(each, months, VALUES, 12) for each in (seasonal.Harmonic(6), seasonal.Factors(12))
    )
    assert_allclose(waves(months / 12), factors(months / 12), atol=1e-9)


def test_factors_take_rounded_decimal_years():
    years = (1990 + np.arange(48) / 12).round(3)
    curve = curve_of(seasonal.Factors(12), years, np.arange(48.0) % 12, 1)
    assert_allclose(curve.values, np.arange(12) - 5.5)


@pytest.mark.parametrize(
    "estimators",
    [
        [seasonal.Factors(24), seasonal.Factors(7)],
        [seasonal.Factors(24), seasonal.Factors(168)],
        [seasonal.Harmonic(2), seasonal.Harmonic(30)],
        seasonal.SubintervalAverage(),
    ],
)
def test_the_day_and_the_week_are_kept_apart(estimators):
    hours = np.arange(24 * 28)
    day, week = np.sin(2 * np.pi * hours / 24), (hours % 168 >= 120) - 2 / 7
    options = {"trend": trend.Polynomial(0), "seasonal": estimators, "robust": False}
    result = sd.decompose(
        np.datetime64("2024-01-01T00") + hours, day + week, ["1d", "7d"], **options
    )
    assert_allclose(result.seasonals[0], day, atol=1e-6)
    assert np.abs(result.seasonals[1] - week).mean() < 0.03


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trend.Polynomial(-1), "degree=-1"),
        (lambda: trend.Polynomial(1.5), "whole number"),
        (lambda: trend.Loess(30), "span=30"),
        (lambda: trend.Spline(3), "functions=3"),
        (lambda: trend.MovingAverage("5m"), "ambiguous"),
        (lambda: trend.Exponential(0), "half_life=0"),
        (lambda: trend.LocalLinear(kernel="box"), "uniform"),
        (lambda: seasonal.Factors(1), "n=1"),
        (lambda: seasonal.Harmonic(0), "order=0"),
        (lambda: fit(trend.MovingAverage(2), ["2024-01-01"], [1]), "bare number"),
        (lambda: sd.decompose_classical(range(20), range(20), 12), "two cycles"),
        (lambda: sd.decompose_classical([0], [0], 2, multiplicative=True), "not positive"),
    ],
)
def test_wrong_options_say_why(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_classical_decomposition_takes_gaps_missing_values_and_any_order():
    rng = np.random.default_rng(0)
    hours = rng.permutation(960)[:600]
    factors = 1 + 0.3 * np.sin(2 * np.pi * hours / 24)
    values = np.where(hours % 50 == 0, np.nan, (100 + 0.1 * hours) * factors)
    result = sd.decompose_classical(hours, values, 24, multiplicative=True)
    assert_allclose(result.seasonal, factors, atol=0.01)
    assert_allclose(result.trend * result.seasonal * result.residual, values)
    assert (result.status == "missing").tolist() == np.isnan(values).tolist()


def test_a_polynomial_meets_the_first_row_after_an_outage():
    curve = curve_of(trend.Polynomial(1), np.arange(500.0), np.arange(500) / 100, live=True)
    times, values = np.r_[:500, 1000], np.r_[np.arange(500) / 100, 0]
    twin = local_line(1000, times, values, np.r_[np.ones(500), 501 / 2])
    assert_allclose(curve.follow(np.array([1000.0]), np.zeros(1), np.ones(1))[0], twin)


@pytest.mark.parametrize("seed", range(3))
def test_an_exponential_trend_is_not_left_behind_by_a_step(seed):
    rng = np.random.default_rng(seed)
    times = np.arange(1200) + rng.uniform(-0.4, 0.4, 1200)
    level = times / 120 + 10 * (np.arange(1200) >= 600)
    values = level + 3 * np.sin(np.pi * times / 12) + rng.normal(0, 0.2, 1200)
    result = sd.decompose(times, values, 24, trend=sd.trend.Exponential())
    assert np.sum(result.status == "outlier") < 15
    assert np.abs(result.trend - level)[660:].max() < 0.6
