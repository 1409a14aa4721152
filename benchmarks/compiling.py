"""The first run, with nothing compiled: `python benchmarks/compiling.py [--against FOLDER]`.

Each case runs in a new process with an empty cache, and then once more. FOLDER is a checkout of
another version, which runs the cases that it can. Times are by the wall clock, since several cores
compile, so use a quiet machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
CASES = {
    "run": "run one.csv --period 1d",
    "run, auto": "run one.csv --period auto",
    "run, auto and alarms": "run one.csv --period auto --alarms",
    "run, 100 sensors": "run many.csv --period 1d --key sensor",
    "decompose": "decompose one.csv --period 1d",
    "compile": "compile",
}


def write_series(folder):
    times = 1_700_000_000 + 3600 * np.arange(1000)
    values = 20 + np.sin(times * np.pi / 43_200) + np.random.default_rng(0).normal(0, 0.1, 1000)
    rows = [f"{time},{value:.3f}\n" for time, value in zip(times, values, strict=True)]
    (folder / "one.csv").write_text("time,value\n" + "".join(rows))
    keyed = (f"s{k},{row}" for row in rows[:200] for k in range(100))
    (folder / "many.csv").write_text("sensor,time,value\n" + "".join(keyed))


def seconds(arguments, folder, **settings):
    """How long Python takes with these arguments, or NaN if they are refused."""
    command, start = [sys.executable, *arguments], time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True)
    return np.nan if done.returncode else time.perf_counter() - start


def timed(case, package, folder, runs=1, **settings):
    arguments = ["-m", "streamdecomp", *CASES[case].split()]
    with tempfile.TemporaryDirectory() as cache:
        settings |= {"PYTHONPATH": str(package.resolve()), "NUMBA_CACHE_DIR": cache}
        return [seconds(arguments, folder, **settings) for _ in range(runs)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--one-core", action="store_true", help="also compile on one core")
    parser.add_argument("--case", action="append", choices=CASES, help="by default, all")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        write_series(folder := Path(name))
        peer = min(seconds(["-c", "import river.time_series"], folder) for _ in range(2))
        print(f"importing river takes {peer:.1f} s")
        for case in options.case or CASES:
            first, later = timed(case, ROOT, folder, runs=2)
            text = f"{case}: first {first:.1f} s ({first / peer:.1f} imports), later {later:.1f} s"
            if options.one_core:
                (alone,) = timed(case, ROOT, folder, NUMBA_NUM_THREADS="1")
                text += f"; on one core {alone:.1f} s"
            if options.against and not np.isnan(other := timed(case, options.against, folder)[0]):
                text += f"; {first / other:.2f} of the other version's {other:.1f} s"
            print(text, flush=True)


if __name__ == "__main__":
    main()
