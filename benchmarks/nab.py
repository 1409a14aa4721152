"""Alarms on the Numenta Anomaly Benchmark: `python benchmarks/nab.py FOLDER`.

FOLDER is a checkout of github.com/numenta/NAB, or else holds some of its data files in their own
folders, beside their windows as `windows.json`. Every file gets the same options. The score is that
of the standard profile: 0 for silence, and 100 for an alarm at the start of each window alone.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

import streamdecomp as sd

FALSE_ALARM = 0.11


def read(folder):
    """Each file's times and values, with the first and last row of each of its windows."""
    whole = (folder / "labels").is_dir()
    labels = folder / ("labels/combined_windows.json" if whole else "windows.json")
    for name, windows in json.loads(labels.read_text()).items():
        series = pd.read_csv(folder / ("data" * whole) / name, index_col=0, parse_dates=True)
        times = series.index.to_numpy()
        rows = [[int(np.argmax(times == np.datetime64(end))) for end in ends] for ends in windows]
        yield times, series.iloc[:, 0].to_numpy(float), rows


def sigmoid(position):
    """From near 1 at the start of a window (-1), through 0 at its end, to -1 long after it."""
    return -1.0 if position > 3 else 2 / (1 + np.exp(5 * position)) - 1


def score(files, sensitivity=1.0):
    """The score, the windows found, all the windows, and the false alarms."""
    points, found, total, false = 0.0, 0, 0, 0
    for times, values, windows in files:
        model = sd.Decomposer("1d", alarms=sd.Alarms(sensitivity=sensitivity))
        rows = np.flatnonzero(model.update_many(times, values).alarm != "")
        rows = rows[rows >= min(int(0.15 * len(times)), 750)]  # the rest is for learning
        for first, last in windows:
            inside = (first <= rows) & (rows <= last)
            if inside.any():
                points += 1 + sigmoid((rows[inside][0] - last - 1) / (last - first + 1)) / sigmoid(
                    -1
                )
            found, rows = found + int(inside.any()), rows[~inside]
        for row in rows:
            after = [(row - last) / (last - first) for first, last in windows if last < row]
            points += FALSE_ALARM * sigmoid(after[-1] if after else np.inf)
        total, false = total + len(windows), false + len(rows)
    return 50 * points / total, found, total, false


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    files = list(read(parser.parse_args().folder))
    print(f"{len(files)} files\n\n| sensitivity | score | windows found | false alarms |")
    print("| --- " * 4 + "|")
    for sensitivity in (0.5, 1.0, 2.0):
        points, found, total, false = score(files, sensitivity)
        print(f"| {sensitivity:g} | {points:.1f} | {found} of {total} | {false} |")


if __name__ == "__main__":
    main()
