"""The estimators among river's own: pipelines, validation, selection and filters."""

import math
import random
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from river import (
    anomaly,
    base,
    compose,
    evaluate,
    linear_model,
    metrics,
    model_selection,
    preprocessing,
    utils,
)

import streamdecomp as sd
from streamdecomp.river import (
    AnomalyDetector,
    ComponentFeatures,
    DeseasonalizedRegressor,
    FeatureAnomalyDetector,
    Forecaster,
)

DAILY = {"period": "1d", "on": "t"}


def rows(n, effect=0.0):
    generator = random.Random(0)
    for hour in range(n):
        x = {"t": datetime(2024, 1, 1) + timedelta(hours=hour), "a": generator.gauss(0, 1)}
        yield x, 50 + 10 * math.sin(hour * math.pi / 12) + effect * x["a"] + generator.gauss(0, 0.3)


def linear():
    return preprocessing.StandardScaler() | linear_model.LinearRegression(intercept_lr=0.05)


class Spy(base.Regressor):
    """Records what reaches the end of a pipeline."""

    def __init__(self):
        self.learned, self.asked = [], []

    def learn_one(self, x, y, w=1.0):
        self.learned.append((x, y, w))

    def predict_one(self, x):
        self.asked.append(x)
        return 0.0


@pytest.mark.parametrize(
    "build",
    [
        lambda: ComponentFeatures(**DAILY),
        lambda: compose.Select("a") + ComponentFeatures(**DAILY),
        lambda: ComponentFeatures(**DAILY) + ComponentFeatures(**DAILY, of="a"),
        lambda: (ComponentFeatures(**DAILY) | compose.Select("expected")) + compose.Select("a"),
        lambda: compose.Discard("t") | ComponentFeatures(24),
        lambda: ComponentFeatures(**DAILY, of="a"),
        lambda: compose.Discard("t") | ComponentFeatures(24, of="a"),
    ],
)
def test_features_are_the_same_when_learning_and_never_hold_the_target(build):
    def learned(feed):
        pipeline = build() | (spy := Spy())
        for x, y in feed:
            pipeline.predict_one(x)
            pipeline.learn_one(x, y)
        assert [x for x, _, _ in spy.learned] == spy.asked
        return spy.asked

    feed = list(rows(90))
    features = learned(feed)
    assert "t" not in features[-1]
    assert {"expected", "a_expected"} & features[-1].keys()
    for i in (0, 1, 47, 48, 72):  # the first rows, and around refits
        changed = learned([*feed[:i], (feed[i][0], feed[i][1] + 1), *feed[i + 1 : i + 2]])
        assert changed[: i + 1] == features[: i + 1]
        assert changed[i + 1] != features[i + 1] or "expected" not in features[-1]


def test_every_answer_comes_from_the_earlier_rows_alone():
    """Each is compared with a decomposer that has never been shown the row."""
    forecaster, detector = Forecaster(**DAILY), AnomalyDetector(**DAILY)
    regressor, features = DeseasonalizedRegressor(Spy(), **DAILY), ComponentFeatures(**DAILY)
    twin = sd.Decomposer("1d")
    for i, (x, y) in enumerate(rows(120)):
        blind = twin.update(x["t"], None)
        forecast, score = forecaster.forecast(1, [x]), detector.score_one(x, y)
        prediction, found = regressor.predict_one(x), features.transform_one(x)
        forecaster.learn_one(y, x)
        for model in (detector, regressor, features):
            model.learn_one(x, y)
        point = twin.update(x["t"], y)
        if i:
            assert forecast == [blind.expected] == [found["expected"]]
            assert prediction == blind.trend + blind.seasonal == found["trend"] + found["seasonal"]
        if i >= 3:
            assert regressor.regressor.learned[-1][:2] == ({"a": x["a"]}, y - prediction)
        if i > 72:
            assert score == pytest.approx(abs(point.score))


def test_noise_cannot_be_predicted_through_any_pipeline():
    generator = random.Random(1)
    noise = [({"t": t}, generator.gauss(0, 1)) for t in range(600)]
    for model in (
        ComponentFeatures(12, on="t") | linear(),
        DeseasonalizedRegressor(linear(), 12, on="t"),
    ):
        assert evaluate.progressive_val_score(noise, model, metrics.RMSE()).get() > 0.95


def test_feature_names():
    model = ComponentFeatures(["12h", "1d"], on="t", of="a")
    (x, _), (later, _) = rows(2)
    first = model.transform_one(x)
    parts = ["trend", "seasonal", "seasonal_12h", "seasonal_1d", "expected", "residual", "score"]
    assert list(first) == ["a", *(f"a_{part}" for part in parts)]
    assert first["a_trend"] == first["a_expected"] == x["a"]
    model.learn_one(x)
    second = model.transform_one(later)
    assert second.keys() == first.keys()
    assert second["a_residual"] == pytest.approx(later["a"] - x["a"])
    with pytest.warns(UserWarning, match="no feature of='a'"):
        assert model.transform_one({"t": later["t"]})["a_residual"] == 0
    blank = {"a": x["a"], "trend": 0, "seasonal": 0, "expected": 0}
    assert ComponentFeatures(**DAILY).transform_one(x) == blank
    with pytest.raises(TypeError, match="needs the target"):
        ComponentFeatures(**DAILY).learn_one(x)


@pytest.mark.parametrize("options", [{}, {"multiplicative": True}, {"power": 0.5}])
def test_the_regressor_learns_what_is_left_over(options):
    feed = list(rows(900, effect=2))
    errors = []
    for inner in (linear(), Spy()):
        model = DeseasonalizedRegressor(inner, **DAILY, **options)
        evaluate.progressive_val_score(feed[:600], model, metrics.MAE())
        errors.append(evaluate.progressive_val_score(feed[600:], model, metrics.MAE()).get())
    assert errors[0] < 0.6 * errors[1] < 1.3


def test_the_regressor_passes_on_weights_and_mutations():
    model = DeseasonalizedRegressor(Spy(), **DAILY)
    for x, y in rows(5):
        model.learn_one(x, y, w=2.0)
    assert [w for _, _, w in model.regressor.learned] == [2.0, 2.0]
    model = DeseasonalizedRegressor(linear(), **DAILY)
    model.mutate({"regressor": {"LinearRegression": {"l2": 0.5}}})
    assert model.regressor[-1].l2 == model.clone().regressor[-1].l2 == 0.5
    with pytest.raises(TypeError, match="not a river regressor"):
        DeseasonalizedRegressor("1d")


@pytest.mark.parametrize(
    "build",
    [
        lambda: ComponentFeatures(**DAILY) | linear(),
        lambda: DeseasonalizedRegressor(linear(), **DAILY),
    ],
)
def test_progressive_validation_with_a_delay(build):
    steps = evaluate.iter_progressive_val_score(
        rows(800), build(), metrics.MAE(), "t", timedelta(hours=7), yield_predictions=True
    )
    pairs = zip(steps, rows(800), strict=True)
    errors = [abs(step["Prediction"] - y) for step, (_, y) in pairs]
    assert np.mean(errors[-200:]) < 1  # without the season it would be 6.4


def test_model_selection_finds_the_period():
    models = utils.expand_param_grid(
        DeseasonalizedRegressor(linear(), **DAILY), {"period": ["7h", "1d", "17h"]}
    )
    selector = model_selection.SuccessiveHalvingRegressor(models, metrics.MAE(), budget=1500)
    evaluate.progressive_val_score(rows(500), selector, metrics.MAE())
    assert selector.best_model.period == "1d"


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (pd.date_range("2019-01-01", periods=65, freq="MS").to_pydatetime(), "1y"),
        (pd.date_range("2019-01-01", periods=65, freq="ME"), "1y"),
        (pd.date_range("2010-01-01", periods=45, freq="QS").to_numpy(), "1y"),
        ([date(2019 + i // 12, i % 12 + 1, 28) for i in range(65)], "1y"),
        (pd.date_range("2024-02-01", periods=62, freq="D", tz="Europe/Rome"), "7d"),
        ([f"2024-01-0{1 + i // 24}T{i % 24:02}:00" for i in range(99) if i % 10 != 1], "1d"),
        ([0.5 * i for i in range(60) if i not in (20, 21, 55)], 4),
    ],
)
def test_the_forecaster_steps_on_at_the_usual_spacing(times, period):
    model = Forecaster(period, on="t", **({"tz": "Europe/Rome"} if period == "7d" else {}))
    for i, time in enumerate(times[:-3]):
        model.learn_one(i + 5 * math.sin(i * math.pi / 2), {"t": time})
    xs = [{"t": time} for time in times[-3:]]
    assert model.forecast(3) == model.forecast(3, xs) == model.forecast(3, [xs[0], {}, {}])
    assert model.forecast(3) == model.decomposer.forecast(times[-3:]).expected.tolist()


def test_the_forecaster_steps_on_from_neither_a_stray_nor_a_late_row():
    model = Forecaster(**DAILY)
    *past, (due, _) = rows(100)
    for x, y in [*past, past[-5], ({"t": datetime(2099, 1, 1)}, 50.0)]:
        model.learn_one(y, x)
    assert model.forecast(1) == model.forecast(1, [due])
    with pytest.raises(ValueError, match="one for each step"):
        model.forecast(2, [due])
    with pytest.raises(ValueError, match="number of steps"):
        model.forecast("1d")


def flagged(detector, feed):
    found = []
    for i, (x, y) in enumerate(feed):
        found += [i] * detector.classify(detector.score_one(x, y))
        detector.learn_one(x, y)
    return found


def test_filters_flag_a_value_that_is_usual_only_at_another_hour():
    feed = [(x, 42.0 if i == 486 else y) for i, (x, y) in enumerate(rows(600))]
    assert flagged(anomaly.ThresholdFilter(AnomalyDetector(**DAILY), 6), feed) == [486]
    found = flagged(anomaly.QuantileFilter(AnomalyDetector(**DAILY), 0.99), feed)
    assert 486 in found
    assert sum(i > 300 for i in found) < 12


@pytest.mark.parametrize(("patience", "length"), [(None, 72), ("6h", 6)])
def test_a_filter_cannot_shut_out_a_lasting_step(patience, length):
    feed = [(x, y + 100 * (i >= 300)) for i, (x, y) in enumerate(rows(600))]
    feed[500] = feed[500][0], 0.0
    detector = anomaly.ThresholdFilter(AnomalyDetector(**DAILY, patience=patience), 7)
    assert flagged(detector, feed) == [*range(300, 300 + length), 500]


def test_a_bare_detector_follows_a_step_within_a_few_rows():
    detector, alarms = AnomalyDetector(**DAILY), []
    for i, (x, y) in enumerate(rows(400)):
        value = y + 100 * (i >= 300)
        alarms += [i] * (detector.score_one(x, value) > 7)
        detector.learn_one(x, value)
    assert alarms[0] == 300
    assert alarms[-1] < 308


def test_a_filter_in_a_pipeline_keeps_a_spike_from_the_regressor():
    pipeline = anomaly.ThresholdFilter(AnomalyDetector(**DAILY), 8) | (spy := Spy())
    for i, (x, y) in enumerate(rows(200)):
        pipeline.learn_one(x, 999.0 if i == 150 else y)
    assert len(spy.learned) == 199
    assert max(y for _, y, _ in spy.learned) < 100


def test_the_feature_detector_under_progressive_validation():
    spikes = (150, 222, 290)
    feed = [(x | {"v": y + 6 * (i in spikes)}, i in spikes) for i, (x, y) in enumerate(rows(300))]
    detector = FeatureAnomalyDetector(**DAILY, of="v")
    delayed = {"moment": "t", "delay": timedelta(hours=3)}
    area = evaluate.progressive_val_score(feed, detector, metrics.RollingROCAUC(), **delayed)
    assert area.get() == 1
    guarded = anomaly.ThresholdFilter(detector.clone(), 8)
    assert evaluate.progressive_val_score(feed, guarded, metrics.ROCAUC()).get() == 1


@pytest.mark.parametrize("garbled", [1e19, -1e300, -9999])
@pytest.mark.parametrize("at", [0, 1, 300])
def test_a_garbled_target_does_not_reach_the_regressor(at, garbled):
    generator = random.Random(0)
    model = DeseasonalizedRegressor(linear_model.LinearRegression(), period=4)
    for t in range(320):
        model.learn_one({}, garbled if t == at else 20 + t % 4 + generator.gauss(0, 0.1))
    assert model.predict_one({}) == pytest.approx(20, abs=0.5)


def test_an_outlier_that_a_feature_explains_does_reach_the_regressor():
    generator = random.Random(0)
    model = DeseasonalizedRegressor(linear_model.LinearRegression(), period=4)
    for t in range(3000):
        sale = float(t % 37 == 36)
        model.learn_one({"sale": sale}, 20 + 60 * sale + generator.gauss(0, 0.01))
    assert model.regressor.weights["sale"] > 30
