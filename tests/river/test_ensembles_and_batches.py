"""Weights, wrappers that resample, empty tuples and mini-batches."""

import math
import random
import warnings

import pandas as pd
import polars as pl
import pytest
from river import (
    anomaly,
    compose,
    ensemble,
    evaluate,
    linear_model,
    metrics,
    neighbors,
    preprocessing,
)

from streamdecomp import river as ours
from streamdecomp.river import ComponentFeatures, DeseasonalizedRegressor


def rows(n):
    generator = random.Random(0)
    for t in range(n):
        x = {"t": t, "a": generator.gauss(0, 1)}
        yield x, 20 + 10 * math.sin(t * math.pi / 6) + x["a"] + generator.gauss(0, 0.3)


def linear(**options):
    return DeseasonalizedRegressor(linear_model.LinearRegression(), 12, **options)


@pytest.mark.parametrize("inner", [neighbors.KNNRegressor, linear_model.PARegressor])
def test_weights_are_kept_from_a_regressor_that_takes_none(inner):
    def error(feed):
        random.seed(0)
        model = DeseasonalizedRegressor(inner(), 12, on="t")
        return evaluate.progressive_val_score(feed, model, metrics.MAE()).get()

    assert error((x, y, {"w": 2.0}) for x, y in rows(40)) == pytest.approx(error(rows(40)))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda on: ensemble.BaggingRegressor(linear(on=on), 2, seed=0),
        lambda on: ensemble.BaggingRegressor(compose.Select("t") | linear(on=on), 2, seed=0),
        lambda on: anomaly.ThresholdFilter(ours.AnomalyDetector(12, on=on), 5),
    ],
)
def test_counting_rows_under_a_wrapper_that_drops_them_is_warned_of(wrap):
    def teach(model):
        for x, y in rows(8):
            model.learn_one(x, y)

    with pytest.warns(UserWarning, match=r"(Regressor|Filter) drops or repeats rows.*on="):
        teach(wrap(None))
    with warnings.catch_warnings(action="error"):
        teach(wrap("t"))
        teach(ensemble.EWARegressor([linear(), linear()]))


def test_bagging_keeps_the_phase_of_rows_that_have_a_time():
    model, feed = ensemble.BaggingRegressor(linear(on="t"), 3, seed=0), list(rows(300))
    evaluate.progressive_val_score(feed[:200], model, metrics.MAE())
    assert evaluate.progressive_val_score(feed[200:], model, metrics.MAE()).get() < 1.5


def test_an_empty_tuple_of_periods_can_be_cloned():
    for model in (ours.Forecaster(()).clone(), ours.Forecaster(12).clone({"period": ()})):
        assert not model.period
    pipeline = ComponentFeatures(()) | linear_model.LinearRegression()
    assert not pipeline.clone()[0].period


# For each kind: how to build it, and its arguments for a row or a batch.
KINDS = {
    "predict": (linear, lambda x, y: (x,)),
    "transform": (lambda on: ComponentFeatures([12, 24], on, of="a"), lambda x, y: (x,)),
    "score": (lambda on: ours.AnomalyDetector(12, on), lambda x, y: (x, y)),
}


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("verb", KINDS)
def test_a_mini_batch_equals_its_rows_and_counted_rows_are_the_next_steps(verb, library):
    (build, arguments), feed = KINDS[verb], list(rows(70))
    X, y = library.DataFrame([x for x, _ in feed]), library.Series([y for _, y in feed])
    single, timed, counted = build(on="t"), build(on="t"), build(on=None)
    for row in feed[:60]:
        single.learn_one(*row)
    wanted = [getattr(single, f"{verb}_one")(*arguments(*row)) for row in feed[60:]]
    for model, frame in ((timed, X), (counted, X[["a"]])):
        model.learn_many(frame[:60], y[:60])
        found = getattr(model, f"{verb}_many")(*arguments(frame[60:], y[60:]))
        if library is pd:
            assert list(found.index) == list(range(60, 70))
        if verb == "transform":
            assert (found.to_dict("records") if library is pd else found.to_dicts()) == wanted
        else:
            assert found.to_list() == wanted


def test_the_other_estimators_and_weights_in_mini_batches():
    X, y = map(pd.DataFrame, zip(*rows(60), strict=True))
    X["v"] = y = y[0]
    many = ours.Forecaster(12, "t"), ours.FeatureAnomalyDetector(12, "t", of="v"), linear(on="t")
    one = [model.clone() for model in many]
    many[0].learn_many(y, X)
    many[1].learn_many(X)
    many[2].learn_many(X[["t", "a"]], y, w=X.t % 3)
    for x, value in rows(60):
        one[0].learn_one(value, x)
        one[1].learn_one(x | {"v": value})
        one[2].learn_one(x, value, w=x["t"] % 3)
    assert many[0].forecast(3) == one[0].forecast(3)
    assert many[1].score_many(X[-1:]).item() == one[1].score_one(x | {"v": value})
    assert many[2].regressor.weights == one[2].regressor.weights
    with pytest.raises(ValueError, match="60 rows but y has 3"):
        many[2].learn_many(X, y[:3])


def test_a_pipeline_learns_and_predicts_mini_batches():
    X, y = map(pd.DataFrame, zip(*rows(420), strict=True))
    regressor = linear_model.LinearRegression(intercept_lr=0.2)
    pipeline = ComponentFeatures(12, on="t") | preprocessing.StandardScaler() | regressor
    for start in range(0, 408, 3):
        pipeline.learn_many(X[start : start + 3], y[0][start : start + 3])
    assert (pipeline.predict_many(X[408:]) - y[0][408:]).abs().mean() < 2  # the season gives 6.4
