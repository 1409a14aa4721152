"""Six tasks of three public leaderboards: `python benchmarks/leaderboards.py FOLDER [TASK ...]`.

Our figures are set beside the published ones. A task whose files are not in the folder is left
out. docs/benchmarks.md says what the files hold and where they come from.
"""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import streamdecomp as sd

QUANTILES = np.arange(1, 10)[:, None] / 10
WEATHER = ["temperature", "relative_humidity", "absolute_humidity"]


class Task(NamedTuple):
    files: tuple[str, ...]
    periods: tuple[float, ...]
    horizon: int
    windows: int
    lag: int  # of the seasonal naive forecast, whose past error scales MASE
    scaled: bool  # the quantile loss is scaled as MASE is, and not by the sum of the values
    # Published:
    naive: float  # the seasonal naive forecast's MASE, which shows that the task is the same
    statistical: float  # the best MASE of AutoARIMA, AutoETS and AutoTheta
    pretrained: float  # the better MASE of TiRex and Chronos-2
    loss: float  # and their better quantile loss


# fmt: off
TASKS = {
    "m4_hourly": Task(
        ("m4_hourly.txt",), (24, 168), 48, 1, 24, False, 1.1932, 1.03, 0.7222, 0.02016),
    "us_births": Task(
        ("us_births.txt",), (7, 365.25), 30, 20, 1, False, 1.8648, 1.58, 0.3266, 0.01652),
    "transformers": Task(
        ("ETTh1.csv", "ETTh2.csv"), (24, 168), 168, 20, 24, True, 1.3227, 1.2616, 1.1178, 0.8736),
    "air_quality": Task(
        ("air_quality.csv",), (24, 168), 168, 20, 24, True, 1.4425, 1.3458, 1.0206, 0.7983),
    "m3_monthly": Task(
        ("m3_monthly.txt",), (12,), 18, 1, 12, False, 1.1462, 0.8547, 0.8308, 0.0899),
    "tourism_monthly": Task(
        ("tourism_monthly.txt",), (12,), 24, 1, 12, False, 1.6309, 1.4829, 1.4488, 0.0749),
}
# fmt: on


def read(path):
    """Each series in a file, with its regressors: a line of a .txt, or a column of a .csv."""
    if path.suffix == ".txt":
        return [(np.array(line.split(","), float), {}) for line in path.read_text().split()]
    table = pd.read_csv(path).select_dtypes("number")
    x = {name: table.pop(name).to_numpy() for name in WEATHER if name in table}
    return [(table[name].to_numpy(float), x) for name in table]


def windows(task, values, x):
    """For each window: our error, the naive one, our loss, the scale of MASE and the mean size."""
    model, times, learned = (
        sd.Decomposer(task.periods, regressors=list(x)),
        np.arange(len(values)),
        0,
    )
    for origin in len(values) - task.horizon * np.arange(task.windows, 0, -1):
        past, ahead, learned = slice(learned, origin), slice(origin, origin + task.horizon), origin
        model.update_many(times[past], values[past], x={name: x[name][past] for name in x})
        known = {name: x[name][ahead] for name in x}
        bands = [model.forecast(times[ahead], level, x=known) for level in (0.8, 0.6, 0.4, 0.2)]
        quantiles = [*(b.lower for b in bands), bands[0].expected, *(b.upper for b in bands[::-1])]
        actual, history = values[ahead], values[:origin]
        errors = (actual - quantiles)[:, np.isfinite(actual)]
        naive = np.resize(pd.Series(history).ffill().to_numpy()[-task.lag :], task.horizon)
        yield (
            np.abs(errors[4]).mean(),
            np.nanmean(np.abs(actual - naive)),
            2 * np.maximum(QUANTILES * errors, (QUANTILES - 1) * errors).mean(),
            np.nanmean(np.abs(history[task.lag :] - history[: -task.lag])),
            np.nanmean(np.abs(actual)),
        )


def score(task, folder):
    """Our MASE and quantile loss."""
    series = [each for name in task.files for each in read(folder / name)]
    with warnings.catch_warnings(action="ignore"):
        ours, naive, loss, scale, size = np.array([w for s in series for w in windows(task, *s)]).T
    if abs(np.mean(naive / scale) - task.naive) > 1e-3:
        raise SystemExit(
            f"{task.files} is not the published task: the seasonal naive forecast has a MASE of "
            f"{np.mean(naive / scale):.4f}, and not {task.naive}"
        )
    return np.mean(ours / scale), np.mean(loss / scale) if task.scaled else loss.sum() / size.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=", ".join(TASKS))
    options = parser.parse_args()
    names = [name for name in TASKS if name in (options.tasks or TASKS)]
    names = [n for n in names if all((options.folder / file).exists() for file in TASKS[n].files)]
    if not names:
        parser.error(f"{options.folder} holds the files of none of these tasks")
    print("| task | our MASE | statistical | pretrained | our quantile loss | pretrained |")
    print("| --- " * 6 + "|")
    ratios = []
    for name in names:
        task = TASKS[name]
        mase, loss = score(task, options.folder)
        ratios.append([mase / task.statistical, mase / task.pretrained, loss / task.loss])
        figures = (mase, task.statistical, task.pretrained, loss, task.loss)
        print(f"| {name} | {' | '.join(f'{each:#.3g}' for each in figures)} |", flush=True)
    means = np.exp(np.log(ratios).mean(axis=0))
    print("| ours over theirs, geometric mean | | {:.2f} | {:.2f} | | {:.2f} |".format(*means))


if __name__ == "__main__":
    main()
