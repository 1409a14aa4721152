"""The command as a process: pipes, signals, locks and kills."""

import os
import random
import signal
import sys
import time
from subprocess import PIPE, check_output

import pytest
from feeding import as_csv, fleet_rows, invoke, line_count, rows_of, started, wait_for, write

import streamdecomp as sd

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
PIPES = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, "text": True}


def seen(state):
    return sum(sd.Decomposer.load(state).counts.values()) if state.exists() else 0


def test_kills_at_random_moments_change_nothing(tmp_path):
    rows = fleet_rows(15_000)
    for i in range(500, len(rows), 1000):  # ties and late rows
        rows[i] = (rows[i][0], rows[i - i % 7][1], rows[i][2])
    command = ["run", write(tmp_path / "feed.csv", rows), "--period", "1d", "--key", "sensor"]
    command += ["--window", "4d", "--refit-every", "4d"]
    invoke(*command, "--state", tmp_path / "whole", "-o", tmp_path / "whole.csv")
    state, output = tmp_path / "state", tmp_path / "out.csv"
    command += ["--state", state, "-o", output, "--save-every", "1ms"]
    text, chance, progress = as_csv(rows).encode(), random.Random(0), []
    for share in (0.25, 0.45, 0.65, 0.85):
        # Through a pipe that is never closed, so that no run can end before its kill.
        with started("run", "-", *command[2:], stdin=PIPE, bufsize=0) as process:
            process.stdin.write(text[: int(len(text) * share)])
            time.sleep(chance.uniform(0, 0.03))
            process.kill()
            assert process.wait() == -signal.SIGKILL
        models = sd.KeyedDecomposer.load(state).values()
        progress.append(sum(sum(model.counts.values()) for model in models))
    assert 0 < progress[-1] < len(rows)
    assert len(set(progress)) > 1
    invoke(*command)
    models = [sd.KeyedDecomposer.load(tmp_path / name).to_bytes() for name in ("state", "whole")]
    assert models[0] == models[1]
    assert output.read_bytes() == (tmp_path / "whole.csv").read_bytes()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_pipe_is_answered_row_by_row_and_a_signal_saves(tmp_path, number):
    state = tmp_path / "state"
    with started("run", "-", "--period", "1d", "--state", state, **PIPES) as process:
        print("time,value", file=process.stdin)
        for i, (moment, value) in enumerate(rows_of(5)):
            print(moment, value, sep=",", file=process.stdin, flush=True)
            assert i or process.stdout.readline().startswith("time,")
            assert process.stdout.readline().startswith(f"{moment},{value},")
        second = invoke("run", "-", "--period", "1d", "--state", state, input="", code=1)
        assert "another process is using" in second.stderr
        process.send_signal(number)
        assert process.wait() == 128 + number
        assert process.stderr.read().splitlines()[-1] == "5 rows: 5 warming_up"
    assert seen(state) == 5


def test_a_silent_pipe_is_still_saved(tmp_path):
    flags = ["--period", "1d", "--state", tmp_path / "state", "--save-every", "0.3s"]
    with started("run", "-", *flags, "-o", tmp_path / "out.csv", **PIPES) as process:
        print(as_csv(rows_of(5)), end="", file=process.stdin, flush=True)
        wait_for(lambda: line_count(tmp_path / "out.csv") == 6)
        print(1_700_100_000, 20, sep=",", file=process.stdin, flush=True)
        wait_for(lambda: seen(tmp_path / "state") == 6)
        assert process.poll() is None


def test_a_closed_pipe_ends_the_run_quietly_and_the_state_is_not_ahead(tmp_path):
    source, state = write(tmp_path / "feed.csv", rows_of(3000)), tmp_path / "state"
    with started("run", source, "--period", "1d", "--state", state, "-q", **PIPES) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, "")
    assert seen(state) < 1000  # what fitted into the pipe


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_a_message(tmp_path):
    source = write(tmp_path / "feed.csv", rows_of(5))
    result = invoke("run", source, "--period", "1d", "-o", "/dev/full", code=1)
    assert "/dev/full: No space left" in result.stderr


def test_the_library_alone_opens_the_state_of_a_run(tmp_path):
    state = tmp_path / "state"
    invoke("run", write(tmp_path / "feed.csv", rows_of(40)), "--period", "auto", "--state", state)
    program = """if True:
        import sys, streamdecomp as sd
        print(sum(sd.Decomposer.load(sys.argv[1]).counts.values()))
        print("streamdecomp._app" in sys.modules)
    """
    said = check_output([sys.executable, "-c", program, state], text=True)
    assert said.split() == ["40", "False"]
