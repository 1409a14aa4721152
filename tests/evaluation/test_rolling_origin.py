"""The evaluator against slow loops that train a fresh model for every origin."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import metrics, time_series

import streamdecomp as sd
from streamdecomp.evaluation import replay

PERIOD = 6


def wave(times, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.4, len(times))
    return 20 + 0.05 * times + 3 * np.sin(2 * np.pi * times / PERIOD) + noise


def slow_lines(times, values, horizon, forecast, *, warm_up, reach=0.5):
    """For each row: time, value, expected, lower, upper, naive, seasonal naive."""
    lines = []
    for time, value in zip(times, values, strict=True):
        origins = [i for i, t in enumerate(times) if t >= times[0] + warm_up]
        i = min(origins, key=lambda i: abs(times[i] + horizon - time), default=None)
        if i is None or abs((target := times[i] + horizon) - time) > min(reach, horizon / 2):
            continue
        past, known = times[: i + 1], values[: i + 1]
        first = max(math.ceil((horizon - reach) / PERIOD), 1)
        gaps = [np.abs(past - (target - k * PERIOD)) for k in range(first, first + 4)]
        seasonal = next((known[gap.argmin()] for gap in gaps if gap.min() <= reach), math.nan)
        lines.append((time, value, *forecast(past, known, target), known[-1], seasonal))
    return np.array(lines)


def assert_agrees(score, lines):
    assert score.n == len(lines)
    if not len(lines):
        assert math.isnan(score.mae)
        return
    _, value, expected, lower, upper, naive, seasonal = lines.T
    error = expected - value
    assert score.mae == pytest.approx(np.abs(error).mean())
    assert score.rmse == pytest.approx(np.sqrt((error**2).mean()))
    assert score.bias == pytest.approx(error.mean())
    for skill, rival in ((score.skill, naive), (score.seasonal_skill, seasonal)):
        known = ~np.isnan(rival)
        slow = math.nan
        if known.any():
            slow = 1 - np.abs(error[known]).sum() / np.abs(rival - value)[known].sum()
        assert skill == pytest.approx(slow, nan_ok=True)
    if np.isnan(lower).all():
        assert math.isnan(score.cover)
    else:
        assert score.cover == pytest.approx(((lower <= value) & (value <= upper)).mean())
        assert score.width == pytest.approx((upper - lower).mean())


def fresh_decomposer(times, values, target):
    model = sd.Decomposer(PERIOD)
    model.update_many(times, values)
    forecast = model.forecast([target], level=0.8)
    return forecast.expected[0], forecast.lower[0], forecast.upper[0]


@pytest.mark.parametrize("jitter", [0.0, 0.3])
def test_decomposer_on_rows_with_gaps(jitter):
    generator = np.random.default_rng(1)
    times = np.flatnonzero(generator.random(130) < 0.75).astype(float)
    times += generator.uniform(-jitter, jitter, len(times))
    values = wave(times)
    options = {"step": 1, "level": 0.8, "recent": 30.5, "metrics": metrics.SMAPE()}
    report = replay(times, values, period=PERIOD, horizon=[1, 8], **options)
    for horizon in (1, 8):
        lines = slow_lines(times, values, horizon, fresh_decomposer, warm_up=2 * PERIOD)
        assert len(lines) > 40
        for recent, rows in ((False, lines), (True, lines[lines[:, 0] > times[-1] - 30.5])):
            score = report.score("Decomposer", horizon, recent=recent)
            assert_agrees(score, rows)
            smape = 200 * np.mean(np.abs(rows[:, 1] - rows[:, 2]) / (rows[:, 1] + rows[:, 2]))
            assert score.metrics == {"SMAPE": pytest.approx(smape)}


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(
    "model", [time_series.HoltWinters(0.3, 0.1, 0.3, PERIOD), time_series.SNARIMAX(1, 1, 0)]
)
def test_river_forecaster_with_its_gaps_filled(model, step):
    times = np.delete(np.arange(70.0), [20, 31, 32, 33, 50])
    values = wave(times)

    def fresh(past, known, target):
        twin = model.clone()
        for value in np.interp(np.arange(past[-1] + 1), past, known):
            twin.learn_one(float(value))
        return twin.forecast(round(target - past[-1]))[-1], math.nan, math.nan

    report = replay(times, values, {"river": model}, period=PERIOD, horizon=[1, 4], step=step)
    for horizon in (1, 4):
        lines = slow_lines(times, values, horizon, fresh, warm_up=2 * PERIOD)
        assert_agrees(report.score("river", horizon), lines)


class Mean:
    """A user's own model, whose forecast shows both what it has seen and what it is asked."""

    def __init__(self):
        self.values = []

    def update(self, time, value):
        self.values.append(value)

    def forecast(self, times, level):
        expected = np.mean(self.values) + 0.1 * np.array(times)
        return sd.Forecast(
            times=times, expected=expected, lower=expected - 2, upper=expected + 2, level=level
        )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    gaps=st.lists(st.sampled_from([0.125, 0.25, 1, 1, 1, 1.5, 3, 40]), min_size=2, max_size=60),
    horizon=st.sampled_from([0.5, 1, 2.25, 7]),
)
def test_any_spacing(gaps, horizon):
    times = np.cumsum(gaps, dtype=float)
    values = wave(times)

    def fresh(past, known, target):
        expected = known.mean() + 0.1 * target
        return expected, expected - 2, expected + 2

    report = replay(times, values, Mean(), period=PERIOD, horizon=horizon, step=1, warm_up=0)
    assert_agrees(report.score("Mean"), slow_lines(times, values, horizon, fresh, warm_up=0))


def test_a_perfect_step_counter_scores_zero():
    class Counter(time_series.base.Forecaster):
        last = -1

        def learn_one(self, y, x=None):
            self.last = y

        def forecast(self, horizon, xs=None):
            return [self.last + step for step in range(1, horizon + 1)]

    report = replay(range(50), range(50), Counter(), horizon=[1, 5])
    assert [(report.score("Counter", h).n, report.score("Counter", h).mae) for h in (1, 5)] == [
        (48, 0),
        (44, 0),
    ]
