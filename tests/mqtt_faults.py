"""Seeded faults for a run on MQTT, with an account of every message.

    python tests/mqtt_faults.py [FAULTS [SEED]]

tests/live/test_mqtt_faults.py runs a short round.
"""

import collections
import contextlib
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

from brokers import Mosquitto, stop, subscribed
from feeding import fleet_rows, line_count, table, wait_for

import streamdecomp as sd

FAULTS = ("kill", "stop", "restart the broker", "restore a backup", "bad message")
BAD = [b"{oops", b"\xff\xfe\0", b"[" * 5000, b'{"time": "soon", "value": 1}', b"9" * 2_000_000]


def learned(state):
    return sum(sum(model.counts.values()) for model in sd.KeyedDecomposer.load(state).values())


def run(broker, folder, count, seed):
    """Raise unless each reading is written once, and learned unless a backup has undone it."""
    chance, tally = random.Random(seed), collections.Counter()
    state, backup, output = (folder / name for name in ("state", "backup", "out.csv"))
    command = [broker.url("in/#"), "--state", state, "-o", output, "--save-every", "20ms"]
    command += ["--publish", "out"]
    rows, sent = fleet_rows(20 * count, ["in/a", "in/b"]), 0
    faults = chance.choices(FAULTS, k=count)
    faults[: len(FAULTS)] = FAULTS
    broker.start()
    with contextlib.ExitStack() as running:
        process = running.enter_context(subscribed(*command))
        shutil.copy(state, backup)
        for fault in faults:
            some = rows[sent : sent + chance.randrange(40)]
            broker.send_rows(some)
            sent += len(some)
            time.sleep(chance.uniform(0, 0.03))
            tally[fault] += 1
            if fault == "bad message":
                broker.send([("in/a", chance.choice(BAD))])
                shutil.copy(state, backup)
            elif fault == "restart the broker":
                broker.stop()
                broker.start()
                time.sleep(chance.uniform(0, 1.5))
            else:
                if fault == "stop":
                    stop(process)
                running.close()
                if fault == "restore a backup":
                    tally["undone"] += learned(state) - learned(backup)
                    shutil.copy(backup, state)
                process = running.enter_context(subscribed(*command))
        wait_for(lambda: line_count(output) > sent)
        stop(process)
    written = [(r["key"], int(r["time"]), float(r["value"])) for r in table(output.read_text())]
    assert sorted(written) == sorted(rows[:sent])
    assert sent - tally["undone"] <= learned(state) <= sent
    return dict(tally, sent=sent, written=len(written), learned=learned(state))


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:]), *(300, 0)[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as scratch:
        server = Mosquitto(Path(scratch))
        try:
            print(run(server, Path(scratch), *numbers))
        finally:
            server.stop()
