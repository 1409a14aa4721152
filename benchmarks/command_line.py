"""Speed and memory of `streamdecomp run` on long files: `python benchmarks/command_line.py`.

Rows are a minute apart, with ISO 8601 times and a daily period. Times include start-up. The peer
is a loop that reads the same rows with `csv`, and writes as many columns, with no model at all.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PEER = """
import csv, sys
from datetime import datetime
rows, out = csv.reader(open(sys.argv[1])), csv.writer(sys.stdout)
next(rows)
for time, text in rows:
    datetime.fromisoformat(time)
    x = float(text)
    out.writerow([time, x, x / 3, x / 7, x / 11, x / 13, x / 17, "ok"])
"""
# A process of its own, since a child's peak memory starts from its parent's.
WRITER = """
import sys, numpy as np
rng, count = np.random.default_rng(0), int(sys.argv[2])
with open(sys.argv[1], "w") as file:
    file.write("time,value\\n")
    for start in range(0, count, 100_000):
        minutes = np.arange(start, min(start + 100_000, count))
        times = (np.datetime64("2005-01-01T00:00:00") + 60 * minutes).astype(str)
        values = 20 + 3 * np.sin(2 * np.pi * minutes / 1440) + rng.normal(0, 0.3, len(minutes))
        file.writelines(f"{t},{v:.2f}\\n" for t, v in zip(times.tolist(), values.tolist()))
"""


def measure(*arguments):
    """The CPU seconds and peak megabytes of a Python process."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    counts = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        run = ["-m", "streamdecomp", "run", path, "--period", "1d", "--quiet"]
        measure("-c", WRITER, path, 50_000)
        measure(*run)  # compile
        for count in counts:
            measure("-c", WRITER, path, count)
            peer, _ = measure("-c", PEER, path)
            seconds, memory = measure(*run, "--state", Path(folder, f"{count}.state"))
            print(
                f"{count:,} rows: {count / seconds:,.0f} rows a CPU second, "
                f"{peer / seconds:.2f} times the peer; {memory:.0f} MB at the peak"
            )


if __name__ == "__main__":
    main()
