"""Write sample states of the present format version: `python tests/state/make_fixtures.py`.

Run it once for each new version. The samples of a version that has been released never change,
since they stand for the files that users hold.
"""

import gzip
import json
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import streamdecomp as sd
from streamdecomp._app.commands import main
from streamdecomp._app.runner.journal import Journal, Message
from streamdecomp._state import log
from streamdecomp._state.storable import CLASSES, VERSION

sys.path.insert(0, str(Path(__file__).parents[1]))
from state_samples import FEATURES, ROWS, featured_rows, learners, rows, skill, teach, zigzag

# A stream leaves these estimators' work to the kernels, so it never holds their curves.
NEVER_HELD = {"seasonal.cyclic_spline.curve", "trend.local_linear.curve"}
NEVER_HELD |= {"period-search"}  # of format 1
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


def run(folder, name, lines, *flags):
    text = "".join(",".join(map(str, line)) + "\n" for line in lines)
    command = [sys.executable, "-m", "streamdecomp", "run", "-", "-q", *flags]
    command += ["--state", f"{name}.state", "-o", f"{name}.csv"]
    subprocess.run(command, input=text, text=True, cwd=folder, check=True)


def write_models(folder):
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


def write_features(folder):
    """A model for each option that has a state of its own, with its next answers."""
    answers, models = {}, {}
    for name, options in FEATURES.items():
        model = sd.Decomposer(**{"period": "1d", **options})
        model.update_many(*featured_rows(name, 0, 2 * ROWS))
        model.save(folder / f"feature-{name}.state")
        models[name] = sd.Decomposer.load(folder / f"feature-{name}.state")
        result = model.update_many(*featured_rows(name, 2 * ROWS, 2 * ROWS + 24))
        answers[name] = {"values": result.values.tolist(), "expected": result.expected.tolist()}
    _pickle(models, folder / "featured.pickle.gz")
    (folder / "featured.json").write_text(json.dumps(answers) + "\n")


def write_logged_run(folder):
    """A run whose last ten rows are in the log, as if its state were large."""
    flags = ["--period", "1d", "--key", "sensor", "-q", "-o", folder / "run-logged.csv"]
    large = mock.patch.multiple(log, LARGE=0, LOG_SHARE=1)
    with tempfile.NamedTemporaryFile("w") as feed, large:
        feed.write("sensor,time,value\n")
        for part in rows(0, ROWS - 10), rows(ROWS - 10, ROWS):
            feed.writelines(f"attic,{t},{y}\n" for t, y in part)
            feed.flush()
            given = ["run", feed.name, *flags, "--state", folder / "run-logged.state"]
            main(list(map(str, given)), standalone_mode=False)


def write_runs(folder):
    head = ("time", "value")
    run(folder, "run", [head, *rows(0, 100)], "--period", "auto")
    run(folder, "run", [head, *rows(100, ROWS)], "--period", "auto")
    keyed = [("sensor", *head), *(("attic", *row) for row in rows(0, ROWS))]
    run(folder, "run-keyed", keyed, "--period", "1d", "--key", "sensor")
    Journal(folder / "journal").append([Message(1, 1.7e9, "plant/é", 9, True, b"\xff21.5")])


def write_killed_service(folder):
    """A run on MQTT that has saved ROWS messages, and journalled 30 more when it is killed."""
    from paho.mqtt import publish

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    broker = subprocess.Popen(["mosquitto", "-p", str(port)], stderr=subprocess.DEVNULL)
    command = [sys.executable, "-m", "streamdecomp", "run", f"mqtt://127.0.0.1:{port}/plant/#"]
    command += ["--period", "1d", "--state", "service.state", "-o", "service.csv"]
    try:
        time.sleep(1)
        for start, stop, end in ((0, ROWS, "terminate"), (ROWS, ROWS + 30, "kill")):
            with subprocess.Popen(
                command, cwd=folder, stderr=subprocess.PIPE, text=True
            ) as service:
                assert any("subscribed to" in line for line in service.stderr)
                payloads = [json.dumps({"time": t, "value": y}) for t, y in rows(start, stop)]
                publish.multiple([("plant/a", each, 1) for each in payloads], "127.0.0.1", port)
                output = folder / "service.csv"
                while not output.exists() or output.read_text().count("\n") <= stop:
                    time.sleep(0.1)
                getattr(service, end)()
                service.stderr.read()
    finally:
        broker.terminate()
        broker.wait()


def write_pickles(folder):
    """Each learner, with the skill that it went on to show; and all else that users may pickle."""
    skills, made = {}, learners()
    for name, learner in made.items():
        for row in zigzag(0, 2 * ROWS):
            teach(learner, *row)
        _pickle(learner, folder / f"{name}.pickle.gz")
        if name in ("model", "keyed"):
            learner.save(folder / f"zigzag-{name}.state")
        skills[name] = skill(learner)
    (folder / "skills.json").write_text(json.dumps(skills, indent=1) + "\n")

    models = {path.stem: sd.Decomposer.load(path) for path in sorted(folder.glob("model-*.state"))}
    _pickle(
        {**models, "leap": sd.Decomposer.load(folder / "leap.state")}, folder / "models.pickle.gz"
    )
    times, values = map(np.array, zip(*zigzag(0, 96), strict=True))
    whole = sd.decompose(
        times, values, "1d", trend=sd.trend.LocalLinear(), seasonal=sd.seasonal.CyclicSpline()
    )
    differencer = sd.Differencer(["1h", "1d"])
    differencer.update_many(times, values)
    others = {
        "point": sd.Decomposer("1d").update(times[0], 21.5),
        "decomposition": whole,
        "forecast": made["model"].forecast(times[:3]),
        "report": made["evaluator"].report(),
        "score": made["evaluator"].report().score("ours", horizon="1h"),
        "fitted-holt-winters": sd.HoltWinters("1d").fit(times, values),
        "new-holt-winters": sd.HoltWinters("1d"),
        "differencer": differencer,
        "summary": sd.diagnostics.summary(whole),
        "error": sd.StateError("damaged"),
    }
    _pickle(others, folder / "others.pickle.gz")


def _pickle(thing, path):
    path.write_bytes(gzip.compress(pickle.dumps(thing), mtime=0))


if __name__ == "__main__":
    target = Path(__file__).parent / f"format{VERSION}"
    with tempfile.TemporaryDirectory() as scratch:
        writers = write_models, write_features, write_runs, write_logged_run, write_killed_service
        for write in (*writers, write_pickles):
            write(Path(scratch))
        saved = b"".join(path.read_bytes() for path in Path(scratch).glob("*.state"))
        held = {name for name in CLASSES if f'["object","{name}"'.encode() in saved}
        if absent := CLASSES.keys() - held - NEVER_HELD:
            sys.exit(f"no sample holds {absent}; add one")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(scratch, target, ignore=shutil.ignore_patterns(".*"))
    target.chmod(0o755)
    (target / ".gitattributes").write_text("* -text -diff\n")
