"""Every option of `Decomposer` means the same in the estimators."""

import math
import pickle
import random
from datetime import date, datetime, timedelta

import pytest
from river import anomaly, dummy, stats

import streamdecomp as sd
from streamdecomp import river as ours

OPTIONS = {
    "auto": {"period": "auto"},
    "counter": {"kind": "counter", "per": "1d"},
    "on_change": {"kind": "on_change"},
    "angle": {"kind": "angle"},
    "bounds": {"bounds": (8, 12)},
    "regressors": {"regressors": ["heat"]},
    "holidays": {"holidays": [date(2024, 1, 4), date(2024, 1, 6)]},
    "link": {"link": "log"},
    "family": {"family": "poisson"},
    "alarms": {"alarms": True},
}


def rows(n, kind="gauge"):
    generator, total = random.Random(0), 0.0
    for hour in range(n):
        x = {"t": datetime(2024, 1, 1) + timedelta(hours=hour), "heat": generator.gauss(0, 1)}
        value = 10 + 4 * math.sin(hour * math.pi / 6) + 0.5 * x["heat"] + generator.gauss(0, 0.1)
        total += value
        yield x, {"counter": total, "angle": (5 * value - 50) % 360}.get(kind, value)


@pytest.mark.parametrize("name", OPTIONS)
def test_the_estimators_say_what_a_decomposer_with_the_option_says(name):
    options = {"period": "12h"} | OPTIONS[name]
    plain = sd.Decomposer(**options)
    forecaster = ours.Forecaster(on="t", **options).clone()
    features = ours.ComponentFeatures(on="t", **options).clone()
    detector = ours.AnomalyDetector(on="t", **options).clone()
    mean = dummy.StatisticRegressor(stats.Mean())
    regressor = ours.DeseasonalizedRegressor(mean, on="t", **options).clone()
    errors = []
    for i, (x, y) in enumerate(rows(130, options.get("kind"))):
        given = {"heat": x["heat"]} if name == "regressors" else None
        if i >= 118:
            expected = plain.forecast(x["t"], x=given).expected[0]
            assert forecaster.forecast(1, [x]) == pytest.approx([expected])
            assert given or forecaster.forecast(1) == pytest.approx([expected])
            assert features.transform_one(x)["expected"] == pytest.approx(expected)
            score, prediction = detector.score_one(x, y), regressor.predict_one(x)
            assert name != "bounds" or 8 <= prediction <= 12
        point = plain.update(x["t"], y, given)
        if i >= 118:
            assert name == "on_change" or score == pytest.approx(abs(point.score))
            errors.append(abs((prediction - point.value + 180) % 360 - 180))
        forecaster.learn_one(y, x)
        for model in (features, detector, regressor):
            model.learn_one(x, y)
    # Without the season, the error would be 2.5 in these units.
    assert sum(errors) / len(errors) < 1.5 * {"counter": 24, "angle": 5}.get(name, 1)
    assert pickle.loads(pickle.dumps(forecaster)).forecast(2) == forecaster.forecast(2)


def test_regressors_are_features_and_give_an_effect():
    model = ours.ComponentFeatures("12h", on="t", regressors="heat")
    *past, (x, _) = rows(300)
    for row in past:
        model.learn_one(*row)
    cold, hot = (model.transform_one(x | {"heat": heat, "other": 1}) for heat in (-1, 1))
    assert hot["effect"] - cold["effect"] == pytest.approx(1, abs=0.2)
    assert math.isfinite(model.transform_one({"t": x["t"], "other": 1})["effect"])


def test_the_alarm_score_passes_a_half_where_an_alarm_is_raised():
    detector, above, raised = ours.AlarmDetector("12h", on="t"), [], []
    for i, (x, y) in enumerate(rows(900)):
        value = y + 30 * (i == 800)
        score = detector.score_one(x, value)
        assert 0 <= score <= 1
        detector.learn_one(x, value)
        above += [i] * (score > 0.5)
        raised += [i for alarm in detector.decomposer.take_alarms() if alarm.end is None]
    assert 800 in raised
    assert set(raised) <= set(above)
    assert above[0] == raised[0]
    assert above[-1] < 810


def test_the_alarm_detector_works_in_a_filter_and_needs_its_alarms():
    guarded, flagged = anomaly.ThresholdFilter(ours.AlarmDetector("12h", on="t"), 0.5), []
    for i, (x, y) in enumerate(rows(900)):
        flagged += [i] * guarded.classify(guarded.score_one(x, y + 30 * (i == 800)))
        guarded.learn_one(x, y + 30 * (i == 800))
    assert [i for i in flagged if i > 200] == [800]
    with pytest.raises(ValueError, match="scores by alarms"):
        ours.AlarmDetector(12, alarms=False)


def test_a_missing_value_with_a_stray_time_does_not_mislead_the_forecaster():
    model, (*past, (gap, _), (due, _)) = ours.Forecaster("12h", on="t"), rows(60)
    for x, y in [*past, ({"t": datetime(2099, 1, 1)}, None), (gap, None), (past[3][0], None)]:
        model.learn_one(y, x)
    assert model.forecast(1) == model.forecast(1, [due])
