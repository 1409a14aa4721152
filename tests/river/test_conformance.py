"""What every estimator must do: river's own checks, and those that river leaves out."""

import copy
import math
import pickle
import random
from datetime import datetime, timedelta

import pytest
from river import checks, datasets, linear_model

import streamdecomp as sd
from streamdecomp import river as ours


def regressor(*args, **options):
    return ours.DeseasonalizedRegressor(linear_model.LinearRegression(), *args, **options)


# For each kind: how to build it, teach it a value, and ask it about a row.
KINDS = {
    "forecaster": (
        ours.Forecaster,
        lambda m, x, y: m.learn_one(y, x),
        lambda m, x, y: m.forecast(1, [x]) + m.forecast(2),
    ),
    "features": (
        ours.ComponentFeatures,
        lambda m, x, y: m.learn_one(x, y),
        lambda m, x, y: list(m.transform_one(x).values()),
    ),
    "features of": (
        lambda *args, **options: ours.ComponentFeatures(*args, of="v", **options),
        lambda m, x, y: m.learn_one(x | {"v": y}),
        lambda m, x, y: list(m.transform_one(x | {"v": y}).values()),
    ),
    "regressor": (regressor, lambda m, x, y: m.learn_one(x, y), lambda m, x, y: [m.predict_one(x)]),
    "detector": (
        ours.AnomalyDetector,
        lambda m, x, y: m.learn_one(x, y),
        lambda m, x, y: [m.score_one(x, y)],
    ),
    "detector of": (
        lambda *args, **options: ours.FeatureAnomalyDetector(*args, of="v", **options),
        lambda m, x, y: m.learn_one(x | {"v": y}),
        lambda m, x, y: [m.score_one(x | {"v": y})],
    ),
    "alarms": (
        ours.AlarmDetector,
        lambda m, x, y: m.learn_one(x, y),
        lambda m, x, y: [m.score_one(x, y)],
    ),
}
each_kind = pytest.mark.parametrize(("build", "learn", "ask"), KINDS.values(), ids=KINDS)


def rows(n):
    generator = random.Random(0)
    for hour in range(n):
        value = 10 + 3 * math.sin(hour * math.pi / 6) + generator.gauss(0, 0.3)
        yield {"t": datetime(2024, 3, 28) + timedelta(hours=hour), "a": generator.random()}, value


class Payments:
    """In place of the CreditCard data that river's checks download for an anomaly detector."""

    def take(self, n):
        for i, (_, value) in enumerate(rows(n)):
            fraud = i % 97 == 96
            yield {"Time": float(i), "Amount": value + 20 * fraud, "V1": 1.0, "V2": 2.0}, fraud


@pytest.mark.filterwarnings("ignore::UserWarning")  # the checks drop features at random
@pytest.mark.parametrize(
    "model",
    [
        *(
            cls(**params)
            for cls in map(vars(ours).get, ours.__all__)
            for params in cls._unit_test_params()
        ),
        ours.Forecaster(4, on="time"),
        ours.ComponentFeatures([7, 30], on="ordinal_date", multiplicative=True),
        ours.AnomalyDetector("1d", on="time", trend=sd.trend.Polynomial(1)),
    ],
    ids=str,
)
def test_river_s_checks(model, monkeypatch):
    monkeypatch.setattr(datasets, "CreditCard", Payments)
    random.seed(0)
    assert not model._unit_test_skips()
    checks.check_estimator(model)


@each_kind
def test_asking_changes_nothing_and_works_from_the_start(build, learn, ask):
    model = build("12h", on="t", tz="Europe/Rome")
    for x, y in rows(90):
        before = pickle.dumps(model)
        assert all(map(math.isfinite, ask(model, x, y)))
        ask(model, x | {"t": x["t"] + timedelta(days=400)}, 1e9)
        assert pickle.dumps(model) == before
        learn(model, x, y)


@each_kind
def test_copies_go_on_exactly_and_clones_start_afresh(build, learn, ask):
    def answers(model, feed):
        return [(ask(model, x, y), learn(model, x, y)) for x, y in feed]

    model, feed = build("12h", on="t", window="4d"), list(rows(120))
    first = answers(model, feed[:70])
    copies = pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model.clone({}, True)
    rest = answers(model, feed[70:])
    assert [answers(each, feed[70:]) for each in copies] == [rest] * 3
    assert answers(model.clone(), feed) == first + rest
    assert model.clone({"period": "6h", "robust": False}).options == {
        "window": "4d",
        "robust": False,
    }


@each_kind
def test_memory_stops_growing(build, learn, ask):
    model, sizes = build("12h", on="t"), []
    for i, (x, y) in enumerate(rows(2400), 1):
        learn(model, x, y)
        if i % 600 == 0:
            sizes.append(len(pickle.dumps(model)))
    assert sizes[-1] < 1.05 * sizes[0]


@each_kind
def test_counted_rows_are_times_from_zero_and_missing_values_count(build, learn, ask):
    counted, timed = build(12), build(12, on="t")
    for i, (_, y) in enumerate(rows(100)):
        assert ask(counted, {}, y) == ask(timed, {"t": i}, y)
        value = (None, math.nan)[i % 2] if i % 9 == 4 else y
        learn(counted, {}, value)
        learn(timed, {"t": i}, value)
    assert counted.decomposer.last_time == 99


@each_kind
def test_a_row_without_its_time_takes_the_next_step(build, learn, ask):
    model, feed = build("12h", on="t"), list(rows(31))
    with pytest.raises(ValueError, match=r"no time under on='t'.*\['time'"):
        learn(model, {"time": 0}, 1.0)
    for x, y in feed[:30]:
        learn(model, x, y)
    with pytest.warns(UserWarning, match="no time under on='t'"):
        learn(model, {}, 10.0)
    assert model.decomposer.last_time == feed[30][0]["t"]


@each_kind
@pytest.mark.parametrize(
    ("time", "value", "message"),
    [
        (7, 1.0, "first time was"),
        ("2024-04-02", "x", "not a number"),
        ("2024-04-02", 0, "positive"),
    ],
)
def test_a_bad_row_changes_nothing(build, learn, ask, time, value, message):
    model = build("12h", on="t", multiplicative=True)
    for x, y in rows(30):
        learn(model, x, y)
    before = pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        learn(model, {"t": time, "a": 1.0}, value)
    assert pickle.dumps(model) == before


@each_kind
def test_wrong_options_fail_at_once(build, learn, ask):
    with pytest.raises(ValueError, match="name the time feature"):
        build("1d")
    with pytest.raises(TypeError, match="windw"):
        build(12, windw=100)
