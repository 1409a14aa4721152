import json
import sys

import numpy as np
import pytest
from feeding import PARTS, as_csv, daily, fleet_rows, invoke, rows_of, table, write

import streamdecomp as sd
from streamdecomp._app.commands import _console

COLUMNS = "time,value,trend,seasonal,residual,expected,score,status"


@pytest.fixture
def feed(tmp_path):
    return write(tmp_path / "feed.csv", rows_of(200))


def assert_same(rows, result):
    assert [row["status"] for row in rows] == result.status.tolist()
    for name in PARTS:
        found = [np.nan if row[name] in ("", None) else float(row[name]) for row in rows]
        np.testing.assert_array_equal(found, getattr(result, name))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--period 1d", {"period": "1d"}),
        ("--period none", {}),
        ("--period 1d --period 12h --no-robust", {"period": ["1d", "12h"], "robust": False}),
        (
            "--period 1d --tz Asia/Tokyo --power 0.5",
            {"period": "1d", "tz": "Asia/Tokyo", "power": 0.5},
        ),
        (
            "--period 1d --multiplicative --window 3d "
            "--refit-every 2d --refit-after 30 --max-points 40",
            {"period": "1d", "multiplicative": True, "window": "3d", "refit_every": "2d"}
            | {"refit_after": 30, "max_points": 40},
        ),
    ],
)
def test_run_writes_exactly_what_the_library_gives(feed, flags, options):
    result = invoke("run", feed, *flags.split())
    assert result.stdout.startswith(COLUMNS + "\n")
    assert_same(table(result.stdout), sd.Decomposer(**options).update_many(*daily(200)))
    assert result.stderr.splitlines()[-1].startswith("200 rows: ")


@pytest.mark.parametrize("command", ["run", "decompose"])
def test_estimators_are_named_with_their_arguments(feed, command):
    flags = ["--period", "1d", "--trend", "polynomial:1", "--seasonal", "Harmonic:order=2"]
    options = {"period": "1d", "trend": sd.trend.Polynomial(1), "seasonal": sd.seasonal.Harmonic(2)}
    stream = sd.Decomposer(**options).update_many(*daily(200))
    wanted = stream if command == "run" else sd.decompose(*daily(200), **options)
    assert_same(table(invoke(command, feed, *flags).stdout), wanted)


@pytest.mark.parametrize("command", ["run", "decompose"])
def test_keys_are_kept_apart_and_in_the_order_of_the_input(tmp_path, command):
    rows = fleet_rows(100)
    source = write(tmp_path / "fleet.csv", rows)
    found = table(invoke(command, source, "--period", "1d", "--key", "sensor").stdout)
    assert [(row["key"], int(row["time"]), float(row["value"])) for row in found] == rows
    alone = invoke(command, "-", "--period", "1d", input=as_csv(rows_of(100, seed=1)))
    assert [row for row in found if row.pop("key") == "b"] == table(alone.stdout)


def test_json_lines_are_valid_json_with_null_for_what_is_missing(tmp_path):
    times, values = daily(60)
    values[30] = np.nan
    source = write(tmp_path / "feed.csv", list(zip(times, values, strict=True)))
    assert invoke("run", source, "--period", "1d", "-o", tmp_path / "out.jsonl").stdout == ""
    lines = (tmp_path / "out.jsonl").read_text().splitlines()
    rows = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert ",".join(rows[30]) == COLUMNS
    assert (rows[30]["time"], rows[30]["value"]) == (times[30], None)
    assert_same(rows, sd.Decomposer("1d").update_many(times, values))


def test_keys_stay_text(tmp_path):
    keys = ["=1+1", "@a", "-x", "'q", 'a,"b"', "../up", "é", "007"]
    source = write(tmp_path / "fleet.csv", [(key, 1_700_000_000, 1) for key in keys])
    command = ["run", source, "--period", "1d", "--key", "sensor"]
    guarded = ["'" + key for key in keys[:4]] + keys[4:]
    assert [row["key"] for row in table(invoke(*command).stdout)] == guarded
    lines = invoke(*command, "--format", "jsonl").stdout.splitlines()
    assert [json.loads(line)["key"] for line in lines] == keys


@pytest.mark.parametrize("command", ["run", "decompose"])
def test_bad_rows_are_named_and_counted_or_stop_a_strict_run(tmp_path, command):
    rows = rows_of(100)
    rows[50], rows[70] = (rows[50][0], -1), ("soon", 3)
    flags = [command, write(tmp_path / "feed.csv", rows), "--period", "1d", "--multiplicative"]
    result = invoke(*flags)
    found = table(result.stdout)
    assert (len(found), found[50]["value"], found[50]["status"]) == (99, "-1.0", "missing")
    assert "line 52: the value -1 is not positive" in result.stderr
    assert "line 72: " in result.stderr
    assert "1 bad, left out" in result.stderr
    for extra, line in [(flags, 52), (flags[:-1], 72)]:
        strict = invoke(*extra, "--strict", code=1)
        assert f"line {line}: " in strict.stderr
        assert len(table(strict.stdout)) == (line - 2 if command == "run" else 0)


def test_keys_beyond_the_cap_are_bad_rows_and_touch_no_other(tmp_path):
    rows = fleet_rows(120)
    flags = ["--period", "1d", "--key", "sensor"]
    capped = invoke("run", write(tmp_path / "all.csv", rows), *flags, "--max-keys", 2)
    two = write(tmp_path / "two.csv", [row for row in rows if row[0] != rows[2][0]])
    assert capped.stdout == invoke("run", two, *flags).stdout
    assert capped.stderr.count("more than --max-keys 2 allows") == 100
    assert "120 bad, left out" in capped.stderr


def test_auto_says_what_it_chose_and_looks_at_no_later_row(tmp_path):
    rows = [(np.datetime64(time, "s"), value) for time, value in rows_of(600)]
    result = invoke("run", write(tmp_path / "all.csv", rows), "--period", "auto")
    assert "chose --period 1d" in result.stderr
    assert_same(table(result.stdout), sd.Decomposer("auto").update_many(*zip(*rows, strict=True)))
    assert invoke("run", tmp_path / "all.csv").stdout == result.stdout
    for count in (40, 128, 200):
        start = invoke("run", write(tmp_path / "start.csv", rows[:count]), "--period", "auto")
        assert result.stdout.startswith(start.stdout)
    assert (
        "chose --period 1d" in invoke("decompose", tmp_path / "all.csv", "--period", "auto").stderr
    )


@pytest.mark.parametrize("command", ["run", "decompose"])
def test_a_plot_is_drawn(feed, tmp_path, command):
    invoke(command, feed, "--period", "1d", "--plot", tmp_path / "plot.svg")
    picture = (tmp_path / "plot.svg").read_text()
    assert all(word in picture for word in ("feed.csv", "trend", "seasonal", "residual"))


def test_a_warning_is_one_line_and_outlives_quiet(feed):
    (line,) = invoke("run", feed, "--period", "1h", "--quiet").stderr.splitlines()
    assert line.startswith("warning: ")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("feed.csv --period 5m", 2, "--period '5m' is ambiguous"),
        ("feed.csv --period 1d --window 1d", 2, "--window '1d' is under two cycles"),
        ("feed.csv --period 1d --refit-every soon", 2, "--refit-every 'soon' is not a duration"),
        ("feed.csv --period auto --period 1d", 2, "cannot go with"),
        ("feed.csv --period 1d --trend magic", 2, "not one of"),
        ("feed.csv --period 1d --trend local-linear:colour=3", 2, "colour"),
        ("feed.csv --period 1d --idle 9d", 2, "need --key"),
        ("feed.csv --period 1d --save-every 1s", 2, "needs --state"),
        ("feed.csv --period 1d --state a --save-every 0", 2, "--save-every '0'"),
        ("feed.csv --period 1d --state -", 2, "name of a file"),
        ("feed.csv --period 1d --state=", 2, "name of a file"),
        ("feed.csv --period 1d --publish out", 2, "need an MQTT source"),
        ("feed.csv --period 1d -o ./feed.csv", 2, "the same file"),
        ("feed.csv --period 1d -o a --state a", 2, "the same file"),
        ("feed.csv --period 1d -o absent/out.csv", 2, "does not exist"),
        ("feed.csv --period 1d --plot picture.txt", 2, "picture format"),
        ("feed.csv --period 1d --state kept.csv", 1, "not saved streamdecomp state"),
        ("feed.csv --period 1d --value nothing -o kept.csv", 1, "nothing"),
        ("absent.csv --period 1d -o kept.csv", 1, "absent.csv"),
    ],
)
def test_a_mistake_gets_a_message_and_spoils_no_file(feed, monkeypatch, arguments, code, words):
    monkeypatch.chdir(feed.parent)
    before = feed.read_text()
    (feed.parent / "kept.csv").write_text("precious")
    result = invoke("run", *arguments.split(), code=code)
    assert words in result.stderr
    assert (result.stdout, feed.read_text()) == ("", before)
    assert (feed.parent / "kept.csv").read_text() == "precious"


def test_a_progress_bar_is_drawn_only_at_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(_console, "_BAR_AFTER", 0)
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=terminal: answer)
        console = _console.Console(quiet=False, bar=True)
        console.progress(50, 200)
        console.close()
        assert ("25%" in capsys.readouterr().err) == terminal


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_numbers_of_every_size_are_written_exactly(form):
    values = [5e-324, 1e-7, -0.1 - 0.2, 1 / 3, 1e16, 1.2345678901234567e22, None, 0.0]
    text = as_csv(list(enumerate(values)))
    out = invoke("run", "-", "--period", "none", "--format", form, input=text).stdout
    if form == "csv":
        assert [float(row["value"]) if row["value"] else None for row in table(out)] == values
    else:
        assert [json.loads(line)["value"] for line in out.splitlines()] == values
