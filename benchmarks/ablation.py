"""What each mechanism earns: `python benchmarks/ablation.py [--data FOLDER] [--tests] [WORD ...]`.

Each is switched off in turn, in a copy of the package that is compiled afresh, which takes about
half a minute. A figure is the growth in error without it, in percent. FOLDER may hold the series of
accuracy.py, and those of leaderboards.py and nab.py in `published` and `nab`. With `--tests`, the
last column has the first test that fails. WORD picks the mechanisms that have it in their name.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from ablation_switches import SWITCHES

ROOT = Path(__file__).parents[1]
TESTS = ["tests/mechanisms", "tests/alarms", "tests/core"]


def geometric_mean(errors):
    return float(np.exp(np.log(errors).mean()))


def measure(folder):
    """The errors of whichever copy of the package this process has."""
    import accuracy
    import accuracy_cases as cases
    import leaderboards
    import nab

    made = [cases.synthetic(shape, way, 0) for shape in cases.SHAPES for way in cases.SAMPLINGS]
    errors = {"components": geometric_mean(list(map(accuracy.own_components, made)))}
    if folder and (real := [accuracy.own_forecasts(c)[0] for c in cases.public(folder, 0)]):
        errors["next row"], errors["next cycle"] = map(geometric_mean, np.transpose(real))
    if folder and (published := folder / "published").is_dir():
        scores = [leaderboards.score(task, published) for task in leaderboards.TASKS.values()]
        errors["MASE"], errors["quantile loss"] = map(geometric_mean, np.transpose(scores))
    if folder and (folder / "nab").is_dir():
        errors["NAB points lost"] = 100 - nab.score(nab.read(folder / "nab"))[0]
    return errors


def trial(constants, options):
    """The errors with these constants, and the first test that fails."""
    with tempfile.TemporaryDirectory() as scratch:
        for part in ("streamdecomp", "tests"):
            shutil.copytree(ROOT / part, Path(scratch, part), ignore=lambda *_: ["__pycache__"])
        shutil.copy(ROOT / "pyproject.toml", scratch)
        with Path(scratch, "streamdecomp/_core/tuning.py").open("a") as tuning:
            for name, value in constants.items():
                tuning.write(f"{name} {'|=' if isinstance(value, dict) else '='} {value!r}\n")
        settings = {"PYTHONPATH": scratch, "NUMBA_CACHE_DIR": scratch, "NUMBA_NUM_THREADS": "1"}

        def python(*arguments):
            command, environment = [sys.executable, *arguments], os.environ | settings
            return subprocess.run(
                command, cwd=scratch, env=environment, capture_output=True, text=True
            )

        data = ["--data", options.data.resolve()] if options.data else []
        done = python(Path(__file__).resolve(), "--measure", *data)
        done.check_returncode()
        said = python("-m", "pytest", "-xq", *TESTS).stdout if options.tests else ""
        failed = re.search(r"^FAILED \S+::(\w+)", said, re.M)
        return json.loads(done.stdout), failed[1] if failed else "none" * options.tests


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--tests", action="store_true")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        with warnings.catch_warnings(action="ignore"):
            print(json.dumps(measure(options.data)))
        return
    names = [name for name in SWITCHES if any(word in name for word in options.words or [""])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        trials = pool.map(lambda name: trial(SWITCHES.get(name, {}), options), ["", *names])
        whole, _ = next(trials)
        print(f"| without | {' | '.join(whole)} | test |\n" + "| --- " * (len(whole) + 2) + "|")
        for name, (errors, test) in zip(names, trials, strict=True):
            cells = " | ".join(f"{100 * (errors[key] / whole[key] - 1):+.1f}" for key in whole)
            print(f"| {name} | {cells} | {test} |", flush=True)


if __name__ == "__main__":
    main()
