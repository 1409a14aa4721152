"""Write sample states of the present format version: `python tests/state/make_fixtures.py`.

Run it once for each new version. The samples of a version that has been released never change,
since they stand for the files that users hold.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import streamdecomp as sd
from streamdecomp._app.runner.journal import Journal, Message
from streamdecomp._state.packing import VERSION
from streamdecomp._state.storable import CLASSES

ROWS = 200
# A stream leaves these estimators' work to the kernels, so it never holds their curves.
NEVER_HELD = {"seasonal.cyclic_spline.curve", "trend.local_linear.curve"}
MODELS = {
    "default": {},
    "options": {
        "period": ["1d", "12h"],
        "window": "6d",
        "refit_every": "2d",
        "refit_after": 30,
        "multiplicative": True,
        "tz": "Europe/Rome",
        "max_points": 120,
    },
    "exponential": {"trend": sd.trend.Exponential(), "seasonal": sd.seasonal.CyclicSpline()},
    "local-linear": {"trend": sd.trend.LocalLinear("2d", kernel="tricube"), "power": 0.5},
    "loess": {"trend": sd.trend.Loess(), "seasonal": sd.seasonal.Factors(24)},
    "moving-average": {"trend": sd.trend.MovingAverage("1d"), "seasonal": sd.seasonal.Harmonic(2)},
    "polynomial": {"trend": sd.trend.Polynomial(), "seasonal": sd.seasonal.SubintervalAverage()},
    "spline": {"trend": sd.trend.Spline(), "seasonal": sd.seasonal.CyclicSpline(smoothing=0.02)},
    "mixed": {"trend": sd.trend.LocalLinear(), "seasonal": sd.seasonal.Harmonic()},
}


def rows(start, stop):
    """The series, as test_fixtures.py has it."""
    times = [1_700_000_000 + 3600 * i + i * i % 13 * 100 for i in range(start, stop)]
    return [(t, round(20 + 3 * math.sin(t / 86_400 * math.tau) + t % 7 / 50, 3)) for t in times]


def run(folder, name, lines, *flags):
    text = "".join(",".join(map(str, line)) + "\n" for line in lines)
    command = [sys.executable, "-m", "streamdecomp", "run", "-", "-q", *flags]
    command += ["--state", f"{name}.state", "-o", f"{name}.csv"]
    subprocess.run(command, input=text, text=True, cwd=folder, check=True)


def make(folder):
    for name, options in MODELS.items():
        model = sd.Decomposer(**{"period": "1d", **options})
        model.update_many(*zip(*rows(0, ROWS), strict=True))
        model.save(folder / f"model-{name}.state")

    model = sd.Decomposer("1d")
    model.update_many(*zip(*rows(0, ROWS), strict=True))
    model.update(rows(ROWS + 100, ROWS + 101)[0][0], 20)  # a leap that may yet be undone
    model.update(4_000_000_000, 20)  # and a row that is held
    model.save(folder / "leap.state")

    sensors = sd.KeyedDecomposer("1d", max_keys=2, idle="3d")
    for row in rows(0, ROWS):
        sensors.update("attic", *row)
        sensors.update(7, *row)
    sensors.save(folder / "keyed.state")

    head = ("time", "value")
    run(folder, "run", [head, *rows(0, 100)], "--period", "auto")
    run(folder, "run", [head, *rows(100, ROWS)], "--period", "auto")
    keyed = [("sensor", *head), *(("attic", *row) for row in rows(0, ROWS))]
    run(folder, "run-keyed", keyed, "--period", "1d", "--key", "sensor")
    Journal(folder / "journal").append([Message(1, 1.7e9, "plant/é", 9, True, b"\xff21.5")])


if __name__ == "__main__":
    target = Path(__file__).parent / f"format{VERSION}"
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
        saved = b"".join(path.read_bytes() for path in Path(scratch).glob("*.state"))
        held = {name for name in CLASSES if f'["object","{name}"'.encode() in saved}
        if absent := CLASSES.keys() - held - NEVER_HELD:
            sys.exit(f"no sample holds {absent}; add one")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(scratch, target, ignore=shutil.ignore_patterns(".*"))
    target.chmod(0o755)
    (target / ".gitattributes").write_text("* -text -diff\n")
