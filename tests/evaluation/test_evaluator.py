"""Odd rows, forecasts made elsewhere, and every kind of model."""

import math
import pickle
import subprocess
import sys
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from river import compose, linear_model, metrics, time_series

import streamdecomp as sd
from streamdecomp.evaluation import Evaluator, replay
from streamdecomp.river import Forecaster


def wave(n, period=12):
    times = np.arange(n)
    noise = np.random.default_rng(0).normal(0, 0.2, n)
    return times, 10 + 2 * np.sin(2 * np.pi * times / period) + noise


def fed(evaluator, rows):
    for time, value in rows:
        evaluator.update(time, value)
    return evaluator.report()


def test_importing_it_loads_no_heavy_package():
    code = "import sys, streamdecomp.evaluation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"river", "pandas", "matplotlib"} & set(loaded)


def test_a_forecast_waits_and_then_is_scored_or_expires():
    evaluator = Evaluator(horizon=10, step=1)
    evaluator.update(0, 1.0)
    for origin in (0, 2, 4):
        evaluator.add_forecast("a", origin, origin + 10, 5.0, 4.0, 7.0)
    states = []
    for row in [(9, 0.0), (10.4, 3.0), (12, None), (13, 0.0), (14, 6.0)]:
        score = fed(evaluator, [row]).score("a")
        states.append((score.n, score.pending, score.expired))
    assert states == [(0, 3, 0), (1, 2, 0), (1, 2, 0), (1, 1, 1), (2, 0, 1)]
    assert (score.mae, score.bias, score.cover, score.width) == (1.5, 0.5, 0.5, 3.0)
    assert score.skill == pytest.approx(1 - 3 / 7)


def test_a_forecast_handed_in_after_its_row_is_never_scored():
    evaluator = Evaluator(horizon=1)
    fed(evaluator, [(0, 1.0), (1, 2.0)])
    evaluator.add_forecast("cheat", 0, 1, 2.0)
    score = fed(evaluator, [(1, 2.0), (2, 3.0)]).score("cheat")
    assert (score.n, score.expired) == (0, 1)


def test_of_two_forecasts_for_one_target_the_truer_lead_counts():
    forecasts = {"a": [(0, 24, 1.0), (1, 24, 9.0)], "b": [(1, 24, 9.0), (0, 24, 1.0)]}
    report = replay([0, 24], [0.0, 0.0], forecasts=forecasts, horizon=24)
    assert [(report.score(name).mae, report.score(name).expired) for name in "ab"] == [(1, 1)] * 2


@pytest.mark.parametrize(("same_rows", "counts"), [(True, (4, 4)), (False, (9, 4))])
def test_models_are_scored_on_the_same_rows(same_rows, counts):
    forecasts = {
        "all": [(t, t + 1, 0.0) for t in range(9)],
        "some": [(t, t + 1, math.nan if t == 8 else 0.0) for t in range(0, 9, 2)],
    }
    report = replay(range(10), range(10), forecasts=forecasts, horizon=1, same_rows=same_rows)
    assert (report.score("all").n, report.score("some").n) == counts
    assert (report.score("all").missed, report.score("some").missed) == (0, 5)


def test_zeros_and_missing_values_leave_every_score_finite():
    times, values = wave(200)
    values = np.maximum(values - 10, 0)
    values[[50, 90, 91, 120]] = np.nan, np.inf, np.nan, -np.inf
    models = [sd.Decomposer(12), time_series.HoltWinters(0.3, 0.01, 0.3, 12)]
    added = metrics.MAPE() + metrics.SMAPE() + metrics.RMSLE()
    report = replay(times, values, models, horizon=3, metrics=added)
    assert report.counts["missing"] == 4
    for name in ("Decomposer", "HoltWinters"):
        score = report.score(name)
        assert (score.n, score.expired) == (200 - 27 - 8, 4)
        figures = [score.mae, score.rmse, score.skill, score.seasonal_skill]
        assert np.isfinite([*figures, *score.metrics.values()]).all()


@pytest.mark.parametrize(("guess", "skill"), [(0.0, 0.0), (1.0, math.nan)])
def test_skill_against_a_perfect_baseline(guess, skill):
    report = replay([0, 1], [0.0, 0.0], forecasts={"a": [(0, 1, guess)]}, horizon=1)
    assert report.score("a").skill == pytest.approx(skill, nan_ok=True)


def test_the_recent_window_forgets_a_huge_value_entirely():
    values = [1e300 if t == 5 else 1.0 for t in range(50)]
    forecasts = {"a": [(t, t + 1, 1.5) for t in range(49)]}
    report = replay(
        range(50), values, forecasts=forecasts, horizon=1, recent=10, metrics=metrics.MSE()
    )
    recent = report.score("a", recent=True)
    assert report.score("a").rmse == pytest.approx(1e300 / 7)
    assert (recent.n, recent.mae, recent.metrics["MSE"]) == (10, 0.5, 0.25)


def test_a_row_that_a_model_refuses_is_passed_over_with_one_warning():
    times, values = wave(100)
    values[[40, 60]] = 0
    with pytest.warns(UserWarning, match="refused the row at 40.*not positive") as caught:
        report = replay(times, values, sd.Decomposer(12, multiplicative=True), horizon=1)
    assert (len(caught), report.score("Decomposer").n) == (1, 75)


@pytest.mark.parametrize("where", [0, 60])
def test_a_stray_time_changes_no_count(where):
    rows = list(zip(*wave(120), strict=True))
    strayed = [*rows[:where], (10**6, 10.0), *rows[where:]]
    clean, report = (
        fed(Evaluator([sd.Decomposer(12), time_series.HoltWinters(0.5)], horizon=3), feed)
        for feed in (rows, strayed)
    )
    assert report.counts == {"rows": 121, "missing": 0, "late": 0, "stray": 1}
    assert report.score("Decomposer") == clean.score("Decomposer")
    assert report.score("HoltWinters").mae == pytest.approx(clean.score("HoltWinters").mae)


def test_late_rows_are_learned_but_not_scored_and_repeated_times_are_both_scored():
    model = sd.Decomposer(12)
    evaluator = Evaluator(model, horizon=1)
    before = fed(evaluator, zip(*wave(60), strict=True)).score("Decomposer").n
    report = fed(evaluator, [(57.5, 10.0), (60, 10.0), (60, 10.1)])
    assert (report.counts["late"], model.counts["late"]) == (1, 1)
    assert report.score("Decomposer").n == before + 2


def test_every_thins_the_origins():
    assert replay(*wave(120), period=12, horizon=2, every=12).score("Decomposer").n == 8


def test_memory_is_bounded():
    evaluator = Evaluator(time_series.HoltWinters(0.5), horizon=[1, 5], period=12, max_pending=50)
    sizes = []
    for t in range(4096):
        evaluator.update(t, math.sin(t))
        evaluator.add_forecast("never due", 10**6 + t, 10**6 + t + 5, 0.0)
        if t + 1 in (1024, 4096):
            sizes.append(len(pickle.dumps(evaluator)))
    score = evaluator.report().score("never due")
    assert (score.pending, score.expired) == (50, 4046)
    assert sizes[1] < 1.05 * sizes[0]


def test_a_horizon_longer_than_the_room_is_still_scored():
    score = replay(*wave(300), period=12, horizon=30, max_pending=10).score("Decomposer")
    assert score.n > 50
    assert score.pending <= 10


def test_a_pickled_evaluator_goes_on_exactly_and_reports_change_nothing():
    rows = list(zip(*wave(100), strict=True))
    whole, half = (Evaluator(sd.Decomposer(12), horizon=3, metrics=metrics.R2()) for _ in "ab")
    fed(half, rows[:50])
    resumed = fed(pickle.loads(pickle.dumps(half)), rows[50:])
    assert resumed.score("Decomposer") == fed(whole, rows).score("Decomposer")


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020-01-01", periods=60, freq="MS"),
        pd.date_range("2020-01-01", periods=60, freq="ME"),
        pd.date_range("2020-01-01", periods=60, freq="MS", tz="Europe/Rome"),
        pl.Series([date(2020 + i // 12, i % 12 + 1, 28) for i in range(60)]),
        np.arange("2020-01", "2025-01", dtype="datetime64[M]"),
        [f"{2020 + i // 12}-{i % 12 + 1:02}" for i in range(60)],
    ],
)
def test_months_follow_the_calendar(times):
    values = np.arange(60) % 12 + 1.0
    models = [sd.Decomposer("1y"), time_series.HoltWinters(0.3, 1e-9, 0.3, 12)]
    report = replay(times, values, models, horizon=["1mo", "1y"], tolerance="1h")
    assert [report.score("Decomposer", h).n for h in ("1mo", "1y")] == [35, 24]
    assert report.score("seasonal naive", "1mo").mae == 0


def test_the_seasonal_naive_forecast_keeps_to_the_wall_clock():
    index = pd.date_range("2024-03-25", periods=240, freq="h", tz="Europe/Rome")
    series = pd.Series(index.hour, index)
    report = replay(series, period="1d", horizon="1h", tz="Europe/Rome")
    assert report.score("seasonal naive").mae < 0.01  # one 02:00 never was
    assert replay(series, period="1d", horizon="1h").score("seasonal naive").mae > 0.1


def test_our_river_forecaster_is_told_the_times_even_in_a_pipeline():
    hours, values = wave(150)
    times = [datetime(2024, 1, 1) + timedelta(hours=int(h + h // 20)) for h in hours]
    models = {
        "plain": sd.Decomposer("12h"),
        "river": Forecaster("12h", on="t"),
        "pipeline": compose.Select("t") | Forecaster("12h", on="t"),
    }
    plain, river, pipeline = map(replay(times, values, models, horizon="3h").score, models)
    assert (river.mae, river.width, pipeline.mae) == (plain.mae, plain.width, plain.mae)


def test_a_step_counting_pipeline_gets_the_time_of_every_step():
    class Echo(time_series.base.Forecaster):
        def __init__(self):
            self.seen = []

        def learn_one(self, y, x=None):
            self.seen.append((x["day"], y))

        def forecast(self, horizon, xs=None):
            return [x["day"] for x in xs]

    pipeline = compose.FuncTransformer(lambda x: {"day": x["when"].day}) | Echo()
    evaluator = Evaluator(pipeline, horizon="2d", on="when")
    score = fed(evaluator, [(date(2024, 1, d), d) for d in (1, 2, 3, 4, 7, 8, 9, 10)]).score("Echo")
    assert pipeline[-1].seen == [(day, day) for day in range(1, 11)]
    assert (score.n, score.mae) == (3, 0)


def test_a_model_that_is_not_ready_misses_rows_without_a_warning(recwarn):
    model = time_series.HoltWinters(0.3, 0.01, 0.3, 12)
    score = replay(*wave(40), model, horizon=1).score("HoltWinters")
    assert (score.n, score.missed, len(recwarn)) == (28, 11, 0)


def test_replay_leaves_the_models_and_metrics_untouched():
    model, metric = sd.Decomposer(12), metrics.MAE()
    score = replay(*wave(60), model, horizon=1, metrics={"own": metric}).score("Decomposer")
    assert score.metrics["own"] == pytest.approx(score.mae)
    assert (model.last_time, metric.get()) == (None, 0)


def test_a_model_that_has_seen_the_future_is_refused():
    model = sd.Decomposer(12)
    model.update_many(*wave(60))
    with pytest.raises(ValueError, match="knows the future"):
        replay(*wave(60), model, horizon=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": []}, "is empty"),
        ({"horizon": "1m"}, "ambiguous"),
        ({"level": 95}, "between 0 and 1"),
        ({"max_pending": 0}, "at least 1"),
        ({"metrics": metrics.MAE}, "not a metric"),
        ({"models": linear_model.LinearRegression()}, "add_forecast"),
        ({"models": {"naive": sd.Decomposer(2)}}, "baseline"),
        ({"models": [sd.Decomposer(2)] * 2}, "one object"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Evaluator(**{"horizon": 1} | options)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("update", ("2024-01-01", 1.0), "first time was a number"),
        ("update", (5, "five"), "not a number"),
        ("update", (math.nan, 1.0), "missing or infinite"),
        ("add_forecast", ("a", 4, 9, 1.0), "fits none of the horizons"),
        ("add_forecast", ("a", 5, 4, 1.0), "fits none of the horizons"),
        ("add_forecast", ("a", 4, 5, 1.0, 2.0, 0.0), "is above"),
        ("add_forecast", ("Decomposer", 4, 5, 1.0), "another name"),
    ],
)
def test_a_wrong_call_changes_nothing(method, arguments, message):
    evaluator = Evaluator(sd.Decomposer(12), horizon=1)
    fed(evaluator, zip(*wave(5), strict=True))
    before = pickle.dumps(evaluator)
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(evaluator, method)(*arguments)
    assert pickle.dumps(evaluator) == before


def test_holt_winters_lends_its_period_to_the_baseline_and_the_warm_up():
    given = replay(*wave(100), sd.HoltWinters(12), horizon=1, period=12)
    assert str(replay(*wave(100), sd.HoltWinters(12), horizon=1)) == str(given)


@pytest.mark.parametrize("wrap", [lambda model: model, lambda model: [model], lambda m: {"a": m}])
def test_the_models_may_follow_a_series_that_stands_alone(wrap):
    times, values = wave(60)
    models = wrap(sd.Decomposer(12))
    alone = replay(pd.Series(values, times), models, horizon=1)
    assert str(alone) == str(replay(times, values, models, horizon=1))


def test_a_column_of_times_with_any_index_is_not_taken_for_a_series():
    times, values = wave(60)
    column, expected = pd.Series(times, times + 9), str(replay(times, values, horizon=1))
    for given in (values, list(values), pd.Series(values), pl.Series(values)):
        assert str(replay(column, given, horizon=1)) == expected
