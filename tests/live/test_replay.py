"""Whatever is replayed, the rows learned and written are those of one unbroken run."""

import numpy as np
import pytest
from feeding import as_csv, fleet_rows, invoke, rows_of, table, write

import streamdecomp as sd
from streamdecomp._app.runner import ledger
from streamdecomp._app.runner.state import StateFile


def untidy(rows):
    """With a tie, an exact twin, a late row and a stray from the future, all about row 100."""
    *key, time, value = rows[99]
    odd = [(time, value + 1), (time, value + 1), (time - 9000, value), (4_000_000_000, value)]
    return [*rows[:100], *((*key, *row) for row in odd), *rows[100:]]


class Runs:
    def __init__(self, folder, flags):
        self.folder, self.flags = folder, flags
        self.state, self.output = folder / "state", folder / "out.csv"

    def run(self, rows, *more, pipe=False, **keywords):
        source = "-" if pipe else write(self.folder / "feed.csv", rows)
        flags = [*self.flags, "--state", self.state, "-o", self.output, *more]
        return invoke("run", source, *flags, input=as_csv(rows), **keywords)

    def check(self, rows):
        folder = self.folder / "unbroken"
        folder.mkdir()
        unbroken = Runs(folder, self.flags)
        unbroken.run(rows)
        assert table(self.output.read_text()) == table(unbroken.output.read_text())
        cls = sd.KeyedDecomposer if "--key" in self.flags else sd.Decomposer
        assert cls.load(self.state).to_bytes() == cls.load(unbroken.state).to_bytes()


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path, ["--period", "1d"])


STORIES = {
    "the same file again": [(0, 204), (0, 204)],
    "appended": [(0, 1), (0, 64), *((0, stop) for stop in range(100, 106)), (0, 204)],
    "rotated": [(0, 100), (100, 130), (130, 131), (131, 204)],
    "rotated at the late row, and appended": [(0, 102), (102, 150), (102, 204)],
    "overlapping exports": [(0, 102), (60, 110), (90, 150), (90, 170), (3, 204)],
    "an older file again": [(0, 110), (110, 150), (0, 110), (0, 30), (110, 204)],
}


@pytest.mark.parametrize("story", STORIES)
@pytest.mark.parametrize("keyed", [False, True], ids=["single", "keyed"])
def test_no_row_is_learned_twice_or_lost(runs, story, keyed):
    rows = untidy(fleet_rows(100, "ab") if keyed else rows_of(200))
    runs.flags += ["--key", "sensor", "--idle", "3d"] if keyed else []
    for start, stop in STORIES[story]:
        runs.run(rows[start:stop], pipe=keyed)
    runs.check(rows)


def test_rows_beyond_the_recent_ones_are_known_by_position_or_by_time(runs, monkeypatch):
    monkeypatch.setattr(ledger, "RECENT", 20)
    monkeypatch.setattr(ledger, "STRIDE", 16)
    rows = untidy(rows_of(200))
    rows.insert(150, (rows[5][0] + 1, 20.0))  # so late that only its position shows it is new
    runs.run(rows[:150])
    assert "150 already read" in runs.run(rows[:160]).stderr
    rows.insert(160, (rows[159][0], 21.0))
    assert "skipped 30 rows from before" in runs.run(rows[110:]).stderr
    runs.check(rows)


def test_a_row_put_into_the_middle_of_a_file_is_learned(runs):
    rows, extra = rows_of(200), (1_700_250_000, 20.0)
    runs.run(rows[:150])
    runs.run([*rows[:70], extra, *rows[70:]])
    runs.check([*rows[:150], extra, *rows[150:]])


def test_the_search_for_periods_resumes(tmp_path):
    runs = Runs(tmp_path, ["--period", "auto"])
    rows = [(np.datetime64(time, "s"), value) for time, value in rows_of(300)]
    for stop in (20, 64, 200, 300):
        runs.run(rows[:stop])
    runs.check(rows)


@pytest.mark.parametrize("rotated", [False, True])
def test_rows_written_after_the_last_save_are_not_doubled(runs, monkeypatch, rotated):
    rows = rows_of(200)
    runs.run(rows[:100])
    saves = []
    save = StateFile.save
    with monkeypatch.context() as patch:  # a run that is killed before its second save
        patch.setattr(StateFile, "save", lambda *a: saves or saves.append(save(*a)))
        runs.run(rows[100 * rotated : 150])
    runs.output.write_bytes(runs.output.read_bytes()[:-9])
    runs.run(rows[100 * rotated :])
    runs.check(rows)


def test_rows_that_will_not_come_again_stay_in_the_output(runs):
    rows = rows_of(200)
    runs.run(rows[:100], pipe=True)
    saved = runs.state.read_bytes()
    runs.run(rows[100:150], pipe=True)
    runs.state.write_bytes(saved)
    runs.run(rows[150:], pipe=True)
    assert [int(row["time"]) for row in table(runs.output.read_text())] == [t for t, _ in rows]


def test_a_rotated_output_starts_with_a_header_and_a_foreign_one_is_refused(runs):
    rows = rows_of(100)
    runs.run(rows[:60])
    runs.output.write_text("my notes\n")
    assert "something other than rows" in runs.run(rows, code=1).stderr
    assert runs.output.read_text() == "my notes\n"
    runs.output.unlink()
    runs.run(rows)
    assert len(table(runs.output.read_text())) == 40


@pytest.mark.parametrize("fault", [-1, "high"])
def test_a_strict_stop_resumes_once_the_row_is_mended(runs, fault):
    rows = rows_of(100)
    runs.flags += ["--multiplicative", "--strict"]
    for _ in range(2):
        assert "line 62" in runs.run([*rows[:60], (rows[60][0], fault), *rows[61:]], code=1).stderr
    runs.run(rows)
    runs.check(rows)


def test_bad_rows_are_reported_once(runs):
    rows = rows_of(100)
    rows[30] = rows[80] = ("soon", 1)
    assert "line 32" in runs.run(rows[:60]).stderr
    again = runs.run(rows).stderr
    assert "line 82" in again
    assert "line 32" not in again


@pytest.mark.parametrize(
    ("flags", "spoil", "words"),
    [
        (["--period", "7d"], None, "with --period 1d, not --period 1d --period 7d"),
        (["--tz", "Europe/Rome"], None, "with no --tz, not --tz Europe/Rome"),
        (["--no-robust"], None, "with --robust, not --no-robust"),
        (["--key", "time"], None, "a single series, not keyed series"),
        (["--value", "other"], None, "--value value, not --value other"),
        ([], lambda data: data[:-1], "is damaged"),
        ([], lambda data: data[:8] + b"\x09" + data[9:], "format version 9"),
        ([], lambda data: sd.Decomposer.from_bytes(data).to_bytes(), "another kind"),
    ],
)
def test_state_that_cannot_be_used_is_left_alone(runs, flags, spoil, words):
    runs.run(rows_of(50), "--value", "value")
    runs.state.write_bytes((spoil or bytes)(runs.state.read_bytes()))
    before = runs.state.read_bytes(), runs.output.read_bytes()
    assert words in runs.run(rows_of(60), *flags, code=1).stderr
    assert (runs.state.read_bytes(), runs.output.read_bytes()) == before


def test_another_spelling_of_an_option_and_other_limits_are_no_conflict(runs):
    rows = fleet_rows(100)
    runs.flags = ["--key", "sensor"]
    runs.run(rows[:100], "--period", "1d")
    runs.run(rows[:100] + [row for row in rows[100:] if row[0] == "a"], "--period=24h", "--idle=1d")
    assert list(sd.KeyedDecomposer.load(runs.state)) == ["a"]


def test_a_first_try_with_a_wrong_flag_does_not_bind_the_state(runs):
    rows = [(np.datetime64(time, "s"), value) for time, value in rows_of(50)]
    runs.flags = ["--period", "24"]
    assert "give it a unit" in runs.run(rows, code=1).stderr
    runs.flags = ["--period", "24h"]
    runs.run(rows)
    runs.check(rows)


@pytest.mark.parametrize("cuts", [[1], [50], [1, 2, 64, 65, 65, 100]])
def test_a_half_written_line_is_not_kept(runs, cuts):
    rows, feed = rows_of(100), runs.folder / "feed.csv"
    for count in cuts:
        feed.write_text(as_csv(rows[:count]).rpartition(".")[0][:-1])
        said = invoke("run", feed, *runs.flags, "--state", runs.state, "-o", runs.output).stderr
        assert f"line {count + 1} has no line end" in said
        assert len(table(runs.output.read_text())) == count
    runs.run(rows)
    runs.check(rows)
