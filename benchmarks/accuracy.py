"""Accuracy on defaults, over that of the best tuned peer: `python benchmarks/accuracy.py`.

The synthetic series need nothing more. For the public ones, give `--data FOLDER`, and add
`--download` to fetch into it those that are missing.
"""

import argparse
from pathlib import Path

import accuracy_cases as cases
import accuracy_peers as peers
import numpy as np
from matplotlib.figure import Figure

import streamdecomp as sd


def versus(ours, errors):
    """Our error over the best peer's, and that peer's name."""
    best = min(errors, key=errors.get)
    return ours / errors[best], best


def own_components(case):
    result = sd.Decomposer(case.periods).update_many(case.times, case.values)
    errors = np.abs(result.trend - case.trend) + np.abs(result.seasonal - case.seasonal)
    return errors[case.steps >= case.warm_up].mean()


def components(seed):
    ratios = {}
    print("| series | " + " | ".join(cases.SAMPLINGS) + " |\n" + "| --- " * 4 + "|")
    for shape in cases.SHAPES:
        cells = []
        for sampling in cases.SAMPLINGS:
            case = cases.synthetic(shape, sampling, seed)
            ratios[case.name], peer = versus(own_components(case), peers.component_errors(case))
            cells.append(f"{ratios[case.name]:.2f} × {peer}")
        print(f"| {shape} | {' | '.join(cells)} |", flush=True)
    return ratios


def own_forecasts(case):
    """Mean absolute error for the next row and over the next cycle, and the cover at 90%."""
    model, done, errors, covered = sd.Decomposer(case.periods), 0, [], []
    for i, rows in case.origins().items():
        model.update_many(case.times[done : i + 1], case.values[done : i + 1])
        forecast, actual, done = model.forecast(case.times[rows], 0.9), case.values[rows], i + 1
        errors.extend(np.abs(forecast.expected - actual))
        covered.extend((forecast.lower <= actual) & (actual <= forecast.upper))
    expected = sd.Decomposer(case.periods).update_many(case.times, case.values).expected
    next_row = np.abs(expected - case.values)[case.steps >= case.warm_up].mean()
    return (next_row, np.mean(errors)), np.mean(covered)


def forecasts(folder, seed):
    ratios, covers = ({}, {}), []
    print("\n| series | next row | next cycle | 90% cover |\n" + "| --- " * 4 + "|")
    for case in cases.public(folder, seed):
        (ours, cover), theirs, cells = own_forecasts(case), peers.forecast_errors(case), []
        for k, each in enumerate(ratios):
            each[case.name], peer = versus(ours[k], {name: e[k] for name, e in theirs.items()})
            cells.append(f"{each[case.name]:.2f} × {peer}")
        covers.append(cover)
        print(f"| {case.name} | {' | '.join(cells)} | {cover:.2f} |", flush=True)
    if not covers:
        raise SystemExit(f"{folder} holds none of the series; add --download")
    print(f"\nmean cover {np.mean(covers):.3f}")
    return {"Next row": ratios[0], "Next cycle": ratios[1]}


def draw(panels, path):
    figure = Figure(figsize=(4.4 * len(panels), 4.6), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, ratios) in zip(axes, panels.items(), strict=True):
        colours = ["tab:blue" if ratio < 1 else "tab:red" for ratio in ratios.values()]
        ax.barh(list(ratios), list(ratios.values()), color=colours)
        ax.axvline(1, color="black", linewidth=1)
        ax.set(title=title, xlabel="error over the best tuned peer's", xlim=(0, 1.15))
        ax.invert_yaxis()
        ax.tick_params(axis="y", labelsize="small")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the public series")
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--chart", type=Path, help="where to save a chart")
    options = parser.parse_args()
    if options.download:
        cases.download(options.data or parser.error("--download needs --data"))
    panels = {"Components": components(options.seed)}
    if options.data:
        panels |= forecasts(options.data, options.seed)
    for title, ratios in panels.items():
        for ending in ("",) if title == "Components" else ("whole", "thinned"):
            logs = [np.log(ratio) for name, ratio in ratios.items() if name.endswith(ending)]
            print(f"geometric mean, {title} {ending}: {np.exp(np.mean(logs)):.2f}")
    if options.chart:
        draw(panels, options.chart)


if __name__ == "__main__":
    main()
