"""Time per row, pauses and bytes, beside river and rolling STL: `python benchmarks/speed.py`.

The rows are a noisy sine on jittered times. Refits are included. river's `HoltWinters` forecasts
one step and learns each row. Rolling STL is one fit of the last eight cycles for each row.
Give a folder of the public series (see accuracy.py) to time those too.
"""

import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

import accuracy_cases
import numpy as np
from river.time_series import HoltWinters
from statsmodels.tsa.seasonal import STL

import streamdecomp as sd

REPEATS = 3


def series(periods, cycles=30):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.5, 1.5, max(100_000, cycles * periods[-1])))
    waves = sum(np.sin(2 * np.pi * times / period) for period in periods)
    return times, waves + rng.normal(0, 0.1, len(times))


def micros(jobs, rows):
    """Each job's least time over the repeats, which take turns, per row."""

    def once(job):
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return np.min([[once(job) for job in jobs] for _ in range(REPEATS)], axis=0) * 1e6 / rows


def loop(model, times, values):
    for row in zip(times, values, strict=True):
        model.update(*row)


def river_loop(period, values):
    model = HoltWinters(0.3, 0.01, 0.2, period)
    for value in values[:period]:
        model.learn_one(value)
    for value in values:
        model.forecast(1)
        model.learn_one(value)


def against_peers(periods):
    times, values = series(periods)
    floats, numbers, longest = times.tolist(), values.tolist(), periods[-1]
    moments = [datetime(2024, 1, 1) + timedelta(minutes=minutes) for minutes in floats]
    stamps, in_minutes = np.array(moments, "datetime64[us]"), [f"{p}min" for p in periods]
    jobs = [
        lambda: river_loop(longest, numbers),
        lambda: loop(sd.Decomposer(periods), floats, numbers),
        lambda: loop(sd.Decomposer(in_minutes), moments, numbers),
        lambda: sd.Decomposer(periods).update_many(times, values),
        lambda: sd.Decomposer(in_minutes).update_many(stamps, values),
    ]
    river, *ours = micros(jobs, len(times))
    jumps = dict.fromkeys(["trend_jump", "low_pass_jump"], longest // 8)
    stl = micros([STL(values[: 8 * longest], longest, **jumps).fit], 1)[0]
    ratios = " | ".join(f"{each / river:.2f}×" for each in ours)
    return (
        f"| {' and '.join(map(str, periods))} | {river:.2f} µs | {ratios} | {stl / river:,.0f}× |"
    )


def on_real_data(case):
    seconds, values = case.times.astype(float).tolist(), case.values.tolist()
    jobs = [
        lambda: river_loop(case.grid_periods[-1], values),
        lambda: loop(sd.Decomposer(case.periods), seconds, values),
        lambda: sd.Decomposer(case.periods).update_many(case.times, case.values),
    ]
    river, one, many = micros(jobs, len(values))
    name = case.name.removesuffix(", whole")
    return f"| {name} | {len(values):,} | {one / river:.1f}× | {many / river:.1f}× |"


def growth(period, cycles):
    times, values = series((period,), 3 * cycles)
    model = sd.Decomposer(period, window=cycles * period, max_points=10**6)
    full = cycles * period + period
    model.update_many(times[:full], values[:full])
    pauses, clock = [], time.perf_counter
    for row in zip(times[full:].tolist(), values[full:].tolist(), strict=True):
        start = clock()
        model.update(*row)
        pauses.append(clock() - start)
    mean, median, rare = np.r_[np.mean(pauses), np.quantile(pauses, [0.5, 0.999])] * 1e6
    size, rows = len(model.to_bytes()), cycles * period
    return (
        f"| {period} | {rows:,} | {mean:.2f} µs | {median:.2f} µs | {rare:.0f} µs "
        f"| {max(pauses) * 1e3:.1f} ms | {size:,} | {size / rows:.0f} |"
    )


def heading(*names):
    print(f"\n| {' | '.join(names)} |\n{'| --- ' * len(names)}|")


if __name__ == "__main__":
    sd.Decomposer(24).update_many(*series((24,)))  # compiles
    heading(
        "rows in a period",
        "river",
        "`update`",
        "with `datetime`",
        "`update_many`",
        "with `datetime64`",
        "rolling STL",
    )
    for periods in [(24,), (288,), (1440,), (10_080,), (48, 336)]:
        print(against_peers(periods), flush=True)
    heading("period", "rows in window", "mean", "median", "99.9%", "longest", "bytes", "a row")
    for period in (24, 1440):
        for cycles in (16, 160):
            print(growth(period, cycles), flush=True)
    for folder in sys.argv[1:]:
        heading("series", "rows", "`update`", "`update_many`")
        for case in accuracy_cases.public(Path(folder), seed=0):
            if case.name.endswith("whole"):
                print(on_real_data(case), flush=True)
