"""Time and memory for many sensors in one process: `python benchmarks/sensors.py`.

Hourly rows with a daily period, for long enough to fill the window. The peer is a dict of river's
HoltWinters, which forecasts and learns each row, on a tenth of the sensors.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from river.time_series import HoltWinters

import streamdecomp as sd
from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.learner import Learner
from streamdecomp._app.runner.settings import Settings
from streamdecomp._app.runner.state import RunState, StateFile
from streamdecomp._time.durations import read_periods


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def readings(keys, hours):
    """The rows of some hours, with the sensors taking turns."""
    times = 1.7e9 + 3600.0 * np.repeat(hours, len(keys))
    noise = np.random.default_rng(hours[0]).normal(0, 0.3, len(times))
    return keys * len(hours), times, 20 + 3 * np.sin(2 * np.pi * times / 86_400) + noise


def rate(learn, batches):
    rows, seconds = 0, 0.0
    for batch in batches:
        start = time.process_time()
        learn(*batch)
        rows, seconds = rows + len(batch[0]), seconds + time.process_time() - start
    return rows / seconds


def each(update):
    def learn(keys, times, values):
        for row in zip(keys, times.tolist(), values.tolist(), strict=True):
            update(*row)

    return learn


def peer_rate(keys):
    models = {key: HoltWinters(alpha=0.3, beta=0.1, gamma=0.3, seasonality=24) for key in keys}
    each(lambda key, _, value: models[key].learn_one(value))(*readings(keys, range(48)))

    def update(key, _, value):
        models[key].forecast(1)
        models[key].learn_one(value)

    return rate(each(update), [readings(keys, range(48, 96))])


def logged_save(sensors, rows, path):
    """The seconds and the bytes of a run's save, after these rows and an earlier save."""
    settings, (keys, times, values) = Settings(period=read_periods("1d")), rows
    learner = Learner(settings, sensors, sd.KeyedDecomposer, print)
    state, lines = RunState(settings=settings, keyed=True), np.arange(len(keys))
    state.ledger.remember(np.zeros(100_000, np.uint64), np.zeros(100_000))
    with StateFile(path) as store:
        store.save(state, learner)
        learner.learn(Batch(lines=lines, times=times, labels=[], values=values, keys=keys))
        start, size = time.perf_counter(), path.stat().st_size
        store.save(state, learner)
        return time.perf_counter() - start, path.stat().st_size - size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=10_000)
    count = parser.parse_args().sensors
    keys = [f"plant/{i}" for i in range(count)]
    sd.KeyedDecomposer("1d").update_many(*readings(keys[:1], range(500)))  # compile
    before, sensors = peak_memory(), sd.KeyedDecomposer("1d", max_keys=count)
    days = (readings(keys, range(24 * day, 24 * day + 24)) for day in range(18))
    rates = {"update_many, a day at a time": rate(sensors.update_many, days)}
    hours = (readings(keys, [hour]) for hour in range(432, 456))
    rates["update_many, an hour at a time"] = rate(sensors.update_many, hours)
    rates["update"] = rate(each(sensors.update), (readings(keys, [h]) for h in range(456, 480)))
    memory, peer = peak_memory() - before, peer_rate(keys[: max(count // 10, 1)])
    print(f"{count:,} sensors; river's HoltWinters does {peer:,.0f} rows a CPU second")
    for name, speed in rates.items():
        print(f"{name}: {speed:,.0f} rows a CPU second, {speed / peer:.2f} times the peer")
    print(f"memory: {memory / 1e6:,.0f} MB, {memory / count / 1e3:.0f} kB a sensor")
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "state"), time.perf_counter()
        sensors.save(path)
        saved, size = time.perf_counter(), path.stat().st_size
        print(f"state: {size / 1e6:,.0f} MB, {size / count / 1e3:.0f} kB a sensor")
        sd.KeyedDecomposer.load(path)
        print(f"save {saved - start:.1f} s, load {time.perf_counter() - saved:.1f} s")
        seconds, size = logged_save(sensors, readings(keys, [480]), Path(folder, "run"))
        print(f"a run's save after a row for each: {1e3 * seconds:.0f} ms, {size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
