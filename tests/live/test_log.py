"""A large state is saved by adding to it what the model has been told."""

import itertools
import json

import numpy as np
import pytest
from feeding import fleet_rows, invoke, table, write

import streamdecomp as sd
from streamdecomp._state import log

KEYS = [f"sensor {i}" for i in range(40)]
ROWS = fleet_rows(130, KEYS)


@pytest.fixture(autouse=True)
def every_state_is_large(monkeypatch):
    monkeypatch.setattr(log, "LARGE", 0)
    monkeypatch.setattr(log, "LOG_SHARE", 2)


def run(folder, rows, *more, **keywords):
    folder.mkdir(exist_ok=True)
    flags = ["--key", "sensor", "--state", folder / "state", "-o", folder / "out.csv", *more]
    invoke("run", write(folder / "feed.csv", rows), "--period", "1d", *flags, **keywords)
    return (folder / "state").read_bytes()


def model(data):
    return sd.KeyedDecomposer.from_bytes(data).to_bytes()


def test_saves_add_to_the_file_until_the_log_is_long_and_lose_nothing(tmp_path):
    states = [run(tmp_path, ROWS[:end]) for end in range(4000, len(ROWS) + 1, 200)]
    added = [new.startswith(old) for old, new in itertools.pairwise(states)]
    assert added[0]
    assert not all(added)
    assert model(states[1]) == model(run(tmp_path / "early", ROWS[:4200]))
    assert model(states[-1]) == model(run(tmp_path / "whole", ROWS))
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "whole/out.csv").read_text()


def test_an_entry_that_a_crash_cut_is_left_out_and_written_over(tmp_path):
    before, after = (run(tmp_path, ROWS[:end]) for end in (4000, 4100))
    for size in (len(before) + 5, len(after) - 1):
        assert model(after[:size]) == model(before)
    (tmp_path / "state").write_bytes(after[:-1])
    assert model(run(tmp_path, ROWS[:4200])) == model(run(tmp_path / "whole", ROWS[:4200]))
    assert len(table((tmp_path / "out.csv").read_text())) == 4200


def test_damage_within_the_log_is_an_error(tmp_path):
    before, after = (run(tmp_path, ROWS[:end]) for end in (4000, 4100))
    spoiled = bytearray(after)
    spoiled[len(before) + 200] ^= 1
    with pytest.raises(sd.StateError, match=f"damaged at byte {len(before)}"):
        model(bytes(spoiled))


def test_refused_keys_and_new_limits_are_kept_as_they_were_met(tmp_path):
    strangers = [("stranger", time, value) for _, time, value in ROWS[4000:4010]]
    run(tmp_path, ROWS[:4000], "--max-keys", 40)
    saved = run(tmp_path, [*ROWS[:4100], *strangers], "--max-keys", 40)
    assert model(saved) == model(run(tmp_path / "whole", ROWS[:4100], "--max-keys", 40))
    assert "stranger" in sd.KeyedDecomposer.from_bytes(
        run(tmp_path, [("stranger", ROWS[4100][1], 1.0)], "--max-keys", 41)
    )


def test_a_silence_that_is_only_in_the_log_is_not_raised_again(tmp_path):
    times = 1_700_000_000 + 3600 * np.arange(260)
    rows = [
        (key, t, t % 7) for t in times.tolist() for key in KEYS if key != KEYS[0] or t < times[200]
    ]
    flags = ["--alarms", alarms := tmp_path / "alarms.jsonl"]
    states = [run(tmp_path, part, *flags) for part in (rows[:8000], rows[:-39], rows)]
    assert states[1].startswith(states[0])
    found = [json.loads(line) for line in alarms.read_text().splitlines()]
    assert [(each["key"], each["kind"]) for each in found] == [(KEYS[0], "silent")]
