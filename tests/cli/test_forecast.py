import json
from datetime import datetime, timedelta

import numpy as np
import pyarrow.parquet
import pytest
from feeding import START, fleet_rows, invoke, table, write

import streamdecomp as sd

BAND = ("expected", "lower", "upper")
TIMES = START + 3600 * np.arange(240)
NOISE = np.random.default_rng(0).normal(0, 0.2, (2, len(TIMES) + 6))
VALUES = (20 + 3 * np.sin(2 * np.pi * TIMES / 86_400) + NOISE[0, :-6]).round(3)
AHEAD = TIMES[-1] + 3600 * np.arange(1, 7)
HEAT = (10 * NOISE[1]).round(2)


@pytest.fixture
def feed(tmp_path):
    return write(tmp_path / "feed.csv", list(zip(TIMES, VALUES, strict=True)))


@pytest.fixture
def fleet(tmp_path):
    return write(tmp_path / "fleet.csv", fleet_rows(100))


def forecast(source, *flags, horizon="6h", **keywords):
    return invoke("forecast", source, "--horizon", horizon, *flags, **keywords)


def assert_same(result, wanted, names=BAND):
    rows = table(result.stdout)
    for name in names:
        assert [float(row[name]) for row in rows] == getattr(wanted, name).tolist()


def taught(period="1d", values=VALUES, x=None, **options):
    model = sd.Decomposer(period, **options)
    model.update_many(TIMES, values, x)
    return model


def times_after(times, horizon, *flags):
    text = "time,value\n" + "".join(f"{time},{i % 3}\n" for i, time in enumerate(times))
    return [row["time"] for row in table(forecast("-", *flags, horizon=horizon, input=text).stdout)]


def test_it_writes_what_the_library_forecasts(feed):
    result = forecast(feed, "--period", "1d", "--level", "0.8")
    assert result.stdout.startswith("time,expected,lower,upper\n")
    assert [int(row["time"]) for row in table(result.stdout)] == AHEAD.tolist()
    assert_same(result, taught().forecast(AHEAD, 0.8))
    with_mean = forecast(feed, "--period", "1d", "--power", "0", "--mean")
    assert_same(with_mean, taught(power=0).forecast(AHEAD), (*BAND, "mean"))


def test_it_finds_the_period(feed):
    result = forecast(feed)
    assert "auto: chose --period 1d" in result.stderr
    truth = 20 + 3 * np.sin(2 * np.pi * AHEAD / 86_400)
    assert np.abs([float(row["expected"]) for row in table(result.stdout)] - truth).max() < 0.5


@pytest.mark.parametrize(
    ("times", "horizon", "flags", "wanted"),
    [
        ("2024-01 2024-02 2024-03", "2mo", "", "2024-04 2024-05"),
        ("2023-10-31 2023-11-30 2023-12-31", "3mo", "", "2024-01-31 2024-02-29 2024-03-31"),
        ("2023-01-15 2023-04-15 2023-07-15", "6mo", "", "2023-10-15 2024-01-15"),
        ("2024-01-01 2024-01-02", "1d", "--step 12h", "2024-01-02T12:00:00 2024-01-03T00:00:00"),
        ("2024-01-01 2024-01-08", "1d", "", "2024-01-09"),
        ("30.01.2024 31.01.2024", "1d", "", "2024-02-01"),
        ("2024-01-01T10:00Z 2024-01-01T11:00Z", "1h", "", "2024-01-01T12:00Z"),
        ("2024-01-01T10:00-03:30 2024-01-01T11:00-03:30", "1h", "", "2024-01-01T12:00-03:30"),
        (
            "2024-03-29T12:00+01:00 2024-03-30T12:00+01:00",
            "1d",
            "--tz Europe/Rome",
            "2024-03-31T12:00+02:00",
        ),
        (
            "2024-10-27T00:00 2024-10-27T01:00",
            "3h",
            "--tz Europe/Rome",
            "2024-10-27T02:00 2024-10-27T02:00 2024-10-27T03:00",
        ),
        ("1700000000000 1700000000500", "1s", "", "1700000001000 1700000001500"),
        ("1700000000000000000 1700000001000000000", "1s", "", "1700000002000000000"),
        ("1700000000 1700000058 1700000121 1700000180", "2min", "", "1700000240 1700000300"),
        ("0.1 0.2 0.3", "0.3", "", "0.4 0.5 0.6"),
        ("2020 2021 2022", "2y", "", "2023 2024"),
        ("45000 45001", "1d", "--time-unit excel --step 12h", "45001.5 45002"),
    ],
)
def test_times_go_on_as_the_input_wrote_them(times, horizon, flags, wanted):
    assert times_after(times.split(), horizon, *flags.split()) == wanted.split()


def test_a_month_ahead_ends_on_the_same_day():
    start = datetime(2024, 1, 29, 6)
    found = times_after([start + timedelta(days) for days in range(3)], "1mo")
    assert (len(found), found[-1]) == (29, "2024-02-29 06:00:00")


@pytest.mark.parametrize("flags", [["--period", "1d"], []], ids=["given", "auto"])
def test_the_state_of_a_run_forecasts_as_its_file_does(feed, tmp_path, flags):
    state = tmp_path / "run.state"
    invoke("run", feed, *flags, "--state", state)
    saved = state.read_bytes()
    assert forecast(state).stdout == forecast(feed, *flags).stdout == forecast(state, *flags).stdout
    assert state.read_bytes() == saved
    assert "not --period 7d" in forecast(state, "--period", "7d", code=2).stderr


def test_a_state_that_a_program_saved(tmp_path):
    model = sd.Decomposer("1d", multiplicative=True)
    model.update_many(TIMES.astype("M8[s]"), VALUES)
    model.save(state := tmp_path / "model.state")
    result = forecast(state)
    assert_same(result, model.forecast(AHEAD.astype("M8[s]")))
    assert table(result.stdout)[0]["time"] == str(AHEAD.astype("M8[s]")[0])
    assert "--kind" in forecast(state, "--kind", "angle", code=2).stderr
    assert "needs a unit" in forecast(state, horizon="6", code=2).stderr
    state.write_bytes(state.read_bytes()[:-9])
    assert "model.state" in forecast(state, code=1).stderr


def test_each_key_goes_on_from_its_own_last_row(fleet, tmp_path):
    flags = ["--period", "1d", "--key", "sensor"]
    rows = table(forecast(fleet, *flags).stdout)
    last = {key: time for key, time, _ in fleet_rows(100)}
    assert {r["key"]: int(r["time"]) for r in rows} == {k: t + 6 * 3600 for k, t in last.items()}
    own = [row for row in rows if row["key"] == "b"]
    assert table(forecast(fleet, *flags, "--only", "b").stdout) == own
    invoke("run", fleet, *flags, "--state", state := tmp_path / "fleet.state")
    assert table(forecast(state).stdout) == rows
    assert table(forecast(state, "--key", "b").stdout) == own
    assert "'b'" in forecast(state, "--key", "z", code=1).stderr


def test_a_key_that_cannot_be_forecast_costs_the_others_nothing():
    text = "key,t,value\nempty,1,\n=a,1,5\n=a,2,5\nlone,2,1\n"
    result = forecast("-", "--key", "key", horizon="1", input=text)
    assert [(row["key"], row["time"]) for row in table(result.stdout)] == [("'=a", "3")]
    assert "'empty' is left out" in result.stderr
    assert "give --step" in result.stderr


class TestRegressors:
    values = VALUES + HEAT[:-6]
    flags = ("--period", "1d", "--regressors", "heat")
    header = ("time", "value", "heat")

    @pytest.fixture
    def model(self):
        return taught(values=self.values, x={"heat": HEAT[:-6]}, regressors="heat")

    @pytest.fixture
    def past(self, tmp_path):
        rows = list(zip(TIMES, self.values, HEAT, strict=False))
        return write(tmp_path / "past.csv", rows, self.header)

    def future(self, folder, rows=slice(None)):
        known = list(zip(AHEAD, HEAT[-6:], strict=True))[rows]
        return write(folder / "future.csv", known, ["time", "heat"])

    def test_from_a_second_file(self, model, past, tmp_path):
        wanted, future = model.forecast(AHEAD, x={"heat": HEAT[-6:]}), self.future(tmp_path)
        result = forecast(past, *self.flags, "--future", future)
        assert_same(result, wanted)
        assert "warning" not in result.stderr
        model.save(tmp_path / "state")
        assert_same(forecast(tmp_path / "state", "--future", future), wanted)

    def test_from_last_rows_without_a_value(self, model, past):
        more = "".join(f"{time},,{heat}\n" for time, heat in zip(AHEAD, HEAT[-6:], strict=True))
        result = forecast("-", *self.flags, input=past.read_text() + more)
        assert_same(result, model.forecast(AHEAD, x={"heat": HEAT[-6:]}))

    def test_a_value_holds_until_the_next(self, model, past, tmp_path):
        result = forecast(past, *self.flags, "--future", self.future(tmp_path, slice(1, 3)))
        assert_same(result, model.forecast(AHEAD, x={"heat": HEAT[[-7, -5, -4, -4, -4, -4]]}))
        assert "not known up to the horizon" in result.stderr
        assert "--future" in forecast(past, *self.flags).stderr

    def test_by_key_or_for_all_keys(self, model, tmp_path):
        rows = [(k, *row) for row in zip(TIMES, self.values, HEAT, strict=False) for k in "ab"]
        past = write(tmp_path / "fleet.csv", rows, ["site", *self.header])
        flags = [*self.flags, "--key", "site", "--only", "b", "--future"]
        shared = forecast(past, *flags, self.future(tmp_path))
        assert_same(shared, model.forecast(AHEAD, x={"heat": HEAT[-6:]}))
        own = [("a", AHEAD[0], 3), ("b", AHEAD[0], -3)]
        own = write(tmp_path / "own.csv", own, ["site", "time", "heat"])
        assert_same(forecast(past, *flags, own), model.forecast(AHEAD, x={"heat": -3}))

    def test_a_future_that_does_not_fit(self, past, tmp_path):
        for rows, header, words in [
            ([(AHEAD[0], 1)], ["time", "wind"], "'heat' is not among"),
            ([("2023-11-25 00:00", 1)], ["time", "heat"], "another kind"),
        ]:
            future = write(tmp_path / "future.csv", rows, header)
            assert words in forecast(past, *self.flags, "--future", future, code=1).stderr


def test_other_formats(feed, tmp_path):
    wanted = taught().forecast(AHEAD).upper.tolist()
    lines = forecast(feed, "--period", "1d", "--format", "jsonl").stdout.splitlines()
    rows = list(map(json.loads, lines))
    assert [(row["time"], row["upper"]) for row in rows] == list(zip(AHEAD, wanted, strict=True))
    forecast(feed, "--period", "1d", "-o", tmp_path / "ahead.parquet")
    found = pyarrow.parquet.read_table(tmp_path / "ahead.parquet").to_pydict()
    assert ([time.timestamp() for time in found["time"]], found["upper"]) == (list(AHEAD), wanted)


def test_plots(feed, fleet, tmp_path):
    forecast(feed, "--period", "1d", "--plot", tmp_path / "one.svg")
    assert "95%" in (tmp_path / "one.svg").read_text()
    invoke("run", fleet, "--period", "1d", "--key", "sensor", "--state", tmp_path / "state")
    forecast(tmp_path / "state", "--key", "b", "--plot", tmp_path / "page.html")
    assert '"forecast"' in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--level 95", 2, "between 0 and 1"),
        ("--step 5m", 2, "ambiguous"),
        ("--period 1d --step 5", 2, "--step 5 needs a unit"),
        ("--period 24", 2, "--horizon 6h has a unit"),
        ("--only a", 2, "--key"),
        (f"--future {__file__}", 2, "--regressors"),
        ("--step 1ms", 1, "longer --step"),
        ("--horizon 9000y --step 1000y", 1, "reaches beyond"),
    ],
)
def test_a_wrong_flag_names_the_way_out_and_spoils_no_file(feed, tmp_path, flags, code, words):
    (output := tmp_path / "out.csv").write_text("kept")
    assert words in forecast(feed, "-o", output, *flags.split(" ", 3), code=code).stderr
    assert output.read_text() == "kept"
