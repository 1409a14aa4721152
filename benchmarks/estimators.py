"""How each estimator's cost grows with the rows; or with --co2, Eckner's Table 1.

The estimators are those of the conformance suite. Exits with 1 if one misses its bar.
"""

import argparse
import math
import sys
import time
from pathlib import Path

import numpy as np
from statsmodels.tsa.seasonal import STL
from threadpoolctl import threadpool_limits

import streamdecomp as sd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from classical.test_conformance import OPTIONS

ROWS, PER_CYCLE, PERIOD, PASSES = 2400, 48, 24, 6
BAR = 1.25 * 10 * math.log(10 * ROWS) / math.log(ROWS)
"""n log n at ten times the size, and a quarter more for the caches and for noise."""
TABLE_1 = {0.2: 5.7, 0.4: 11.6, 0.6: 20.3, 0.8: 23.4}


def series(rows, per_cycle):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.5, 1.5, rows)) * PERIOD / per_cycle
    level = np.sin(2 * np.pi * times / (20 * PERIOD))
    return times, level + np.sin(2 * np.pi * times / PERIOD) + rng.normal(0, 0.1, rows)


def seconds(job, *arguments):
    """The least CPU time of up to five runs, or of as many as fit in a second."""
    spent = []
    while len(spent) < 5 and sum(spent) < 1:
        start = time.process_time()
        job(*arguments)
        spent.append(time.process_time() - start)
    return min(spent)


def batch(options, times, values):
    sd.decompose(times, values, PERIOD, max_iterations=PASSES, **options)


def stream(options, times, values):
    sd.Decomposer(PERIOD, **options).update_many(times, values)


def growth():
    small = series(ROWS, PER_CYCLE)
    longer, denser = series(10 * ROWS, PER_CYCLE), series(10 * ROWS, 10 * PER_CYCLE)
    peer = seconds(lambda: STL(longer[1], PER_CYCLE).fit())
    print(f"From {ROWS} rows to {10 * ROWS}; the bar is {BAR:.1f}. STL takes {peer:.2f} s.\n")
    print("| Estimator | Batch ÷ STL | Batch, longer | Batch, denser | Stream, denser |")
    print("| --- | --- | --- | --- | --- |")
    worst = 0.0
    for name, options in OPTIONS.items():
        stream(options, *series(300, PER_CYCLE))  # compiles
        base, long, dense = (seconds(batch, options, *each) for each in (small, longer, denser))
        live = seconds(stream, options, *denser) / seconds(stream, options, *small)
        ratios = long / base, dense / base, live
        worst = max(worst, *ratios)
        print(f"| {name} | {long / peer:.2f} |", *(f"{each:.1f} |" for each in ratios), flush=True)
    return worst <= BAR


def table_1(path):
    months, values = np.loadtxt(path, str, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    known = values != ""
    months, values = months[known].astype("datetime64[M]"), values[known].astype(float)

    def swing(shape, kept):
        fit = sd.decompose(months[kept], values[kept], "1y", seasonal=shape, multiplicative=True)
        return np.ptp(fit.seasonal)

    def losses(shape):
        rng, whole = np.random.default_rng(0), swing(shape, slice(None))
        draws = [[rng.random(len(months)) > share for _ in range(60)] for share in TABLE_1]
        return np.array([100 - 100 * np.mean([swing(shape, k) for k in d]) / whole for d in draws])

    printed = np.array(list(TABLE_1.values()))
    one_month = losses(sd.seasonal.SubintervalAverage(max_distance="1mo"))
    print("removed", list(TABLE_1))
    print("printed", printed)
    print("1mo    ", one_month.round(1))
    print("default", losses(sd.seasonal.SubintervalAverage()).round(1))
    return np.abs(one_month - printed).max() <= 4


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--co2", help="a CSV file of months (YYYY-MM) and values, with a header")
    co2 = parser.parse_args().co2
    with threadpool_limits(1):  # BLAS starts threads only for long arrays, and their waiting counts
        sys.exit(0 if (table_1(co2) if co2 else growth()) else 1)
