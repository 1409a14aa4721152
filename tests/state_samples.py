"""What the saved samples have learned. Their pickles name the classes here, so keep those."""

import math
import random

import numpy as np
from river import base

import streamdecomp as sd
from streamdecomp import river as adapters
from streamdecomp.evaluation import Evaluator

ROWS = 200


def rows(start, stop):
    """An uneven hourly series. It swings by 3, with noise of 0.04."""
    times = [1_700_000_000 + 3600 * i + i * i % 13 * 100 for i in range(start, stop)]
    return [(t, round(20 + 3 * math.sin(t / 86_400 * math.tau) + t % 7 / 50, 3)) for t in times]


def zigzag(start, stop):
    """An hourly series whose noise flips its sign each row, which only learned weights foresee."""
    chance, noise, made = random.Random(128), 0.0, []
    for i in range(stop):
        noise = -0.95 * noise + 0.4 * (chance.random() - 0.5)
        made.append(
            (1_700_000_000 + 3600 * i, round(20 + 3 * math.sin(i * math.tau / 24) + noise, 3))
        )
    return made[start:]


FEATURES = {
    "auto": {"period": "auto", "bounds": (0, 100), "tz": "UTC"},
    "counter": {"kind": "counter", "per": "2h"},
    "on-change": {"kind": "on_change"},
    "angle": {"kind": "angle"},
    "drivers": {"regressors": ["heat"], "holidays": ["2023-11-22", "2023-12-02"]},
    "link": {"link": "log", "family": "poisson"},
    "alarms": {"alarms": sd.Alarms(sensitivity=0.9, direction="down")},
}


def featured_rows(name, start, stop):
    """The arguments of `update_many` for a model of `FEATURES`."""
    times, values = map(np.array, zip(*rows(0, stop), strict=True))
    heat, holiday = np.sin(times / 9000), np.isin(times // 86_400, [19_683, 19_693])
    values = {
        "counter": np.cumsum(values * np.diff(times, prepend=times[0]) / 7200),
        "angle": (10 * values + 160) % 360,
        "drivers": values + 4 * heat - 5 * holiday,
        "alarms": values - 15 * (np.arange(stop) // 4 == 2 * ROWS // 4 - 1),
    }.get(name, values)
    return times[start:], values[start:], {"heat": heat[start:]} if name == "drivers" else None


class Flat:
    """A user's own trend estimator, which is its own curve."""

    def __init__(self, level=0.0):
        self.level = level

    def fit(self, rows):
        return Flat(float(np.average(rows.values, weights=rows.weights)))

    def __call__(self, times):
        return np.full(len(times), self.level)


class Nothing(base.Regressor):
    """A user's own regressor."""

    def __init__(self):
        self.learned = 0

    def learn_one(self, x, y):
        self.learned += 1

    def predict_one(self, x):
        return 0.0


def learners():
    """One of each kind of object that learns, by the name of its pickle."""
    entrants = {
        "ours": sd.Decomposer("1d"),
        "classical": sd.HoltWinters("1d"),
        "timed": adapters.Forecaster("1d", on="time"),
        "counting": adapters.Forecaster(24),
    }
    return {
        "model": sd.Decomposer("1d", tz="Europe/Rome"),
        "own-estimator": sd.Decomposer("1d", trend=Flat()),
        "keyed": sd.KeyedDecomposer("1d", idle="3d"),
        "holt-winters": sd.HoltWinters("1d"),
        "evaluator": Evaluator(entrants, horizon=["1h", "6h"]),
        "forecaster": adapters.Forecaster("1d", on="time"),
        "regressor": adapters.DeseasonalizedRegressor(Nothing(), "1d", on="time"),
        "features": adapters.ComponentFeatures("1d", on="time"),
        "detector": adapters.AnomalyDetector("1d", on="time", patience="6h"),
        "feature-detector": adapters.FeatureAnomalyDetector("1d", on="time", of="y"),
    }


def teach(learner, time, value):
    if isinstance(learner, sd.KeyedDecomposer):
        learner.update("attic", time, value)
    elif isinstance(learner, adapters.FeatureAnomalyDetector):
        learner.learn_one({"time": time, "y": value})
    elif isinstance(learner, base.Estimator):
        learner.learn_one(x={"time": time}, y=value)
    else:
        learner.update(time, value)


def model_of(learner):
    if isinstance(learner, sd.KeyedDecomposer):
        return learner["attic"]
    if isinstance(learner, Evaluator):
        return learner.models["ours"]
    return getattr(learner, "decomposer", learner)


def skill(learner):
    """The mean error and the mean width of its forecasts of the next rows of `zigzag`."""
    errors, widths = [], []
    for time, value in zigzag(2 * ROWS, 2 * ROWS + 12):
        ahead = model_of(learner).forecast([time], level=0.8)
        errors.append(abs(ahead.expected[0] - value))
        widths.append(ahead.upper[0] - ahead.lower[0])
        teach(learner, time, value)
    return float(np.mean(errors)), float(np.mean(widths))
