"""What every estimator must do: the built-in ones, and the two that docs/estimators.md writes."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import streamdecomp as sd
from streamdecomp import seasonal, trend

PAGE = (Path(__file__).parents[2] / "docs" / "estimators.md").read_text(encoding="utf-8")
OWN = {"np": np}
for definition in re.findall(r"^class .*?(?=^\S)", PAGE, re.DOTALL | re.MULTILINE):
    exec(definition, OWN)

TRENDS = {
    "local linear": trend.LocalLinear(30),
    "validated": trend.LocalLinear("cv"),
    "gaussian": trend.LocalLinear(kernel="gaussian"),
    "uniform": trend.LocalLinear(kernel="uniform"),
    "epanechnikov": trend.LocalLinear("cv", kernel="epanechnikov"),
    "tricube": trend.LocalLinear(96, kernel="tricube"),
    "line": trend.Polynomial(1),
    "cubic": trend.Polynomial(3),
    "moving average": trend.MovingAverage(24),
    "trailing": trend.MovingAverage(24, trailing=True, interpolate=False),
    "loess": trend.Loess(0.4),
    "quadratic loess": trend.Loess(0.75, degree=2),
    "exponential": trend.Exponential(),
    "spline": trend.Spline(),
    "own trend": OWN["RunningMedian"](),
}
SEASONALS = {
    "cyclic spline": seasonal.CyclicSpline(smoothing=0.03),
    "subintervals": seasonal.SubintervalAverage(),
    "far subintervals": seasonal.SubintervalAverage(max_distance=2),
    "factors": seasonal.Factors(24),
    "harmonic": seasonal.Harmonic(3),
    "own seasonal": OWN["HourlyMedians"](),
}
OPTIONS = {name: {"trend": each} for name, each in TRENDS.items()}
OPTIONS |= {name: {"seasonal": each} for name, each in SEASONALS.items()}
every = pytest.mark.parametrize("name", OPTIONS)
built_in = pytest.mark.parametrize("name", [name for name in OPTIONS if "own" not in name])

_rng = np.random.default_rng(0)
TIMES = np.sort(_rng.uniform(0, 200, 320)).round(1)  # with ties
LEVEL, WAVE = 10 + 0.004 * TIMES, np.sin(2 * np.pi * TIMES / 24)
CLEAN = LEVEL + WAVE + _rng.normal(0, 0.1, len(TIMES))
VALUES = CLEAN.copy()
VALUES[[150, 151, 260]], VALUES[200] = np.nan, 1e19
FIELDS = ("trend", "seasonal", "residual", "expected", "score", "status")


def new_model(name):
    return sd.Decomposer(24, **OPTIONS.get(name, {}))


def batch(name, times, values):
    return sd.decompose(times, values, 24, max_iterations=12, **OPTIONS[name])


@functools.cache
def streamed(name):
    return new_model(name).update_many(TIMES, VALUES)


def assert_same(result, whole, rows):
    for field in FIELDS:
        assert_array_equal(getattr(result, field), getattr(whole, field)[rows], field)


def test_no_built_in_estimator_is_left_out():
    assert set(trend.__all__) <= {type(each).__name__ for each in TRENDS.values()}
    assert set(seasonal.__all__) <= {type(each).__name__ for each in SEASONALS.values()}


@every
def test_causal_since_one_row_at_a_time_gives_the_same(name):
    model = new_model(name)
    points = [model.update(*row) for row in zip(TIMES, VALUES, strict=True)]
    for field in FIELDS:
        assert_array_equal([getattr(p, field) for p in points], getattr(streamed(name), field))


@every
def test_finds_the_components_despite_an_absurd_value(name):
    for result in (streamed(name), batch(name, TIMES, VALUES)):
        assert np.abs(result.trend - LEVEL)[160:].mean() < 0.12
        assert np.abs(result.seasonal - WAVE)[160:].mean() < 0.12
        assert result.status[200] == "outlier"


@every
def test_decides_what_the_stream_emits(name):
    field = "trend" if name in TRENDS else "seasonal"
    others = [other for other in (None, *OPTIONS) if other != name]
    for other in others:
        apart = getattr(streamed(name), field) - getattr(streamed(other), field)
        assert np.abs(apart[160:]).mean() > 1e-3, other


@built_in
def test_saved_and_restored(name):
    model, start = new_model(name), 0
    for end in (3, 95, 152, 250, 320):
        part = slice(start, end)
        assert_same(model.update_many(TIMES[part], VALUES[part]), streamed(name), part)
        model, start = sd.Decomposer.from_bytes(model.to_bytes()), end


@every
@pytest.mark.parametrize("gap", [70, 24_000])
def test_stays_in_range_across_gaps(name, gap):
    times = TIMES + gap * (TIMES > 120)
    values = LEVEL + np.sin(2 * np.pi * times / 24) + CLEAN - LEVEL - WAVE
    model = new_model(name)
    for result in (model.update_many(times, values), batch(name, times, values)):
        assert np.abs(result.trend - LEVEL)[result.status != "held"].max() < 2
        assert np.abs(result.seasonal).max() < 2
    assert np.isfinite([model.update(1e7, None).trend, *model.forecast([1e7]).expected]).all()


@every
def test_phases_never_seen_stay_in_range(name):
    values = np.where(TIMES % 24 < 9, CLEAN, np.nan)
    for result in (new_model(name).update_many(TIMES, values), batch(name, TIMES, values)):
        assert np.abs(result.trend + result.seasonal - LEVEL)[100:].max() < 2.5


@built_in
def test_the_origin_of_times_and_values_does_not_matter(name):
    times = np.floor(TIMES * 8) / 8  # exact in binary
    near, far = batch(name, times, CLEAN), batch(name, times + 24 * 7e7, CLEAN + 1e9)
    assert_allclose(far.trend - 1e9, near.trend, atol=2e-3)
    assert_allclose(far.seasonal, near.seasonal, atol=2e-3)


@every
def test_a_constant_is_all_trend(name):
    values = np.full(160, 7.0)
    for result in (
        new_model(name).update_many(TIMES[:160], values),
        batch(name, TIMES[:160], values),
    ):
        assert_allclose(result.trend, 7, atol=1e-9)


def rows_of(times, values, **fields):
    ones, times = np.ones(len(times)), np.array(times, dtype=float)
    values = np.array(values, dtype=float)
    for array in (ones, times, values):
        array.flags.writeable = False
    return sd.Rows(
        times=times, values=values, weights=ones, trust=ones, cycles=times / 24, period=24, **fields
    )


@pytest.mark.parametrize("name", SEASONALS)
@pytest.mark.parametrize("hours", [24, 9])
def test_a_seasonal_shape_is_periodic_with_mean_zero(name, hours):
    kept = hours > TIMES % 24
    curve = SEASONALS[name].fit(rows_of(TIMES[kept], CLEAN[kept]))
    phases = (np.arange(24_000) + 0.5) / 24_000
    assert abs(curve(phases).mean()) < 1e-6
    assert_allclose(curve(phases + 1000), curve(phases), atol=1e-6)


@every
@pytest.mark.parametrize("times", [[5], [5, 5, 5], [5, 6], [5, 5.001, 900]])
@pytest.mark.parametrize("live", [False, True])
def test_a_few_rows_give_a_finite_curve(name, times, live):
    curve = (TRENDS | SEASONALS)[name].fit(rows_of(times, [1, 3, 2][: len(times)], live=live))
    assert np.isfinite(curve(np.array([-1e6, 0, 5, 5.5, 1e6]))).all()
    if live and hasattr(curve, "follow"):
        followed, _ = curve.follow(
            np.array([900.0, 900, 901]), np.full(3, 2.0), np.array([0.0, 1, 1])
        )
        assert np.isfinite(followed).all()


@pytest.mark.parametrize("name", [name for name in TRENDS if "own" not in name])
def test_a_trend_needs_no_period(name):
    values = CLEAN - WAVE
    stream = sd.Decomposer(None, trend=TRENDS[name]).update_many(TIMES, values)
    for result in (stream, sd.decompose(TIMES, values, trend=TRENDS[name])):
        assert np.abs(result.trend - LEVEL)[50:].mean() < 0.08
