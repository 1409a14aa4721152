"""The calls that users make, beside river's HoltWinters: `python benchmarks/calls.py`.

The peer forecasts one step and learns each row. Each figure is the least CPU time of five turns,
taken alternately with the peer's. speed.py has `update_many` on real series.
"""

import itertools
import time

import numpy as np
from river.time_series import HoltWinters
from sensors import readings

import streamdecomp as sd
from streamdecomp.evaluation import Evaluator
from streamdecomp.river import Forecaster

COUNT, DAY = 20_000, 288
TIMES = 1.7e9 + 300.0 * np.arange(COUNT)
VALUES = np.sin(2 * np.pi * TIMES / 86_400) + np.random.default_rng(0).normal(0, 0.1, COUNT)
ROWS = list(zip(TIMES.tolist(), VALUES.tolist(), strict=True))


def forecast_and_learn(model):
    for i, (_, value) in enumerate(ROWS):
        if i > DAY:
            model.forecast(1)
        model.learn_one(value)


def feed(model):
    for row in ROWS:
        model.update(*row)


def feed_with_regressor():
    model = sd.Decomposer("1d", regressors="heat")
    for i, row in enumerate(ROWS[:4000]):
        model.update(*row, x={"heat": i % 7})


def against_peer(job, calls):
    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    def peer():
        forecast_and_learn(HoltWinters(0.3, 0.01, 0.2, DAY))

    ours, theirs = np.min([(seconds(job), seconds(peer)) for _ in range(5)], axis=0)
    return 1e6 * ours / calls, ours / calls / (theirs / COUNT)


def fleet(count):
    """A job that gives each sensor a day's hourly rows, an hour at a time, in a full window."""
    keys, sensors = [f"plant/{i}" for i in range(count)], sd.KeyedDecomposer("1d")
    sensors.update_many(*readings(keys, range(432)))
    hours = iter([readings(keys, [hour]) for hour in range(432, 432 + 5 * 24)])
    return lambda: [sensors.update_many(*rows) for rows in itertools.islice(hours, 24)], 24 * count


def jobs():
    full, later, harmonic = sd.Decomposer("1d"), [TIMES[-1] + 300], sd.seasonal.Harmonic(3)
    full.update_many(TIMES[::12], VALUES[::12])
    yield "`update`", lambda: feed(sd.Decomposer("1d")), COUNT
    yield "`update` with alarms", lambda: feed(sd.Decomposer("1d", alarms=True)), COUNT
    yield '`update` with `period="auto"`', lambda: feed(sd.Decomposer("auto")), COUNT
    yield "`update` with `Harmonic(3)`", lambda: feed(sd.Decomposer("1d", seasonal=harmonic)), COUNT
    yield "`update` with a regressor", feed_with_regressor, 4000
    yield "`forecast` of one time", lambda: [full.forecast(later) for _ in range(2000)], 2000
    yield (
        "river `Forecaster`, forecast and learn",
        lambda: forecast_and_learn(Forecaster(DAY)),
        COUNT,
    )
    yield (
        "`Evaluator.update`, two horizons",
        lambda: feed(Evaluator(sd.Decomposer("1d"), horizon=["1h", "1d"])),
        COUNT,
    )
    yield (
        "`to_bytes` and `from_bytes`",
        lambda: [sd.Decomposer.from_bytes(full.to_bytes()) for _ in range(200)],
        200,
    )
    for count in (500, 5000):
        yield f"a fleet of {count:,}, one row a sensor", *fleet(count)


if __name__ == "__main__":
    print("| call | µs | over the peer |\n| --- | --- | --- |")
    for name, job, calls in jobs():
        print("| {} | {:.1f} | {:.1f} |".format(name, *against_peer(job, calls)), flush=True)
