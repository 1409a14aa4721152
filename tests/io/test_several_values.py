"""`--values`, regressors, units, intervals, `--sort` and `--stamp-on-arrival`."""

import json
import time

import numpy as np
import pytest

from streamdecomp._app.readers import ReadOptions, read_batches, read_series

WIDE = "record,time,a,b (°C),note\n1,2024-01-01,1,10,x\n2,2024-01-02,,20,x\n3,2024-01-03,3,oops,x\n"


def lines(*records):
    rows = ({"time": f"2024-01-{day:02}"} | record for day, record in enumerate(records, 1))
    return "".join(json.dumps(row) + "\n" for row in rows)


def column(*cells, header="time;value"):
    return f"{header}\n" + "".join(f"2024-01-{day:02};{c}\n" for day, c in enumerate(cells, 1))


def series(outcome):
    assert not outcome.error
    return list(zip(outcome.keys, outcome.values, strict=True))


@pytest.mark.parametrize("values", ["all", "a,b", "3, 4"])
def test_each_column_is_a_series_and_a_bad_cell_costs_only_itself(read, values):
    outcome = read(WIDE, values=values)
    assert series(outcome) == [("a", 1), ("b (°C)", 10), ("a", None), ("b (°C)", 20), ("a", 3)]
    assert (outcome.lines, list(outcome.bad)) == ([2, 2, 3, 3, 4], [4])


def test_a_key_comes_before_the_name(read):
    text = "time,site,a,m/s\n2024-01-01,x/y,1,2\n2024-01-01,,1,2\n"
    outcome = read(text, values="all", key="site")
    assert (outcome.keys, outcome.bad) == (["x\\/y/a", "x\\/y/m\\/s"], {3: "the key is missing"})


def test_several_sites_still_need_a_key(read):
    text = "time,site,a,b\n2024-01-01,x,1,2\n2024-01-01,y,1,2\n"
    assert "--key site" in read(text, values="all").error


@pytest.mark.parametrize("values", ["all", "t,rh"])
def test_a_field_may_come_late_and_go(read, values):
    text = lines({"d": {"t": 1}, "ok": True}, {"d": {"rh": 2}}, {"d": {"t": None, "rh": 4}}, {})
    outcome = read(text, values=values)
    assert series(outcome) == [("d.t", 1), ("d.rh", 2), ("d.t", None), ("d.rh", 4)]
    assert list(outcome.bad) == [4]


def test_a_wrong_name_is_not_passed_over(from_file, from_pipe):
    assert "'c' is not among" in from_file(WIDE, values="a,c").error
    assert "'c' is not among" in from_file(lines({"a": 1}), values="a,c").error
    assert "has a field 'c'" in from_pipe(lines({"a": 1}), values="a,c").said


def test_an_unended_line_is_set_apart_whole(tmp_path):
    (path := tmp_path / "wide.csv").write_text("time,a,b\n2024-01-01,1,2\n2024-01-02,3,4")
    batches = read_batches(path, ReadOptions(values="all"))
    assert [(b.values.tolist(), b.unended) for b in batches] == [([1, 2], False), ([3, 4], True)]


def test_regressors_are_not_values_and_never_cost_a_row(read):
    text = column("1,5;20,5;on", "2;;off", "3;warm;ON", header="time;load;Temp;open")
    outcome = read(text, regressors=("temp", "open"))
    assert (outcome.values, outcome.bad) == ([1.5, 2, 3], {})
    assert outcome.x == {"temp": [20.5, None, None], "open": [1, 0, 1]}
    assert "regressor 'temp' is taken as missing" in outcome.said
    assert "--regressors 'wind'" in read(text, regressors=("wind",)).error


def test_a_regressor_may_be_absent_from_a_record(read):
    text = lines({"a": 1}, {"a": 2, "out": {"temp": 7}}, {"a": 3})
    for options in ({}, {"values": "all"}):
        outcome = read(text, regressors=("temp",), **options)
        assert (outcome.values, outcome.x) == ([1, 2, 3], {"temp": [None, 7, None]})


def test_regressors_stay_with_their_rows_when_those_move(from_file):
    text = "time,value,x\n" + "".join(f"2024-01-0{d},{d},{-d}\n" for d in (9, 8, 7, 6, 4, 5, 1))
    for sort in (False, True):
        outcome = from_file(text, regressors=("x",), sort=sort)
        assert outcome.values == ([1, 4, 5, 6, 7, 8, 9] if sort else [1, 5, 4, 6, 7, 8, 9])
        assert outcome.x["x"] == [-value for value in outcome.values]


@pytest.mark.parametrize(
    "form", ["{} °C", "{}%", "{}kWh", "{} m³", "{} m3/h", "${}", "{} €", "{}\xa0µg/m³", "{} dB(A)"]
)
@pytest.mark.parametrize("mark", ".,")
def test_a_constant_unit_is_dropped(read, form, mark):
    cells = [form.format(number.replace(".", mark)) for number in ("1.5", "-2", "3.25")]
    outcome = read(column(*cells, "", header="when;flow"))
    assert (outcome.values, outcome.bad) == ([1.5, -2, 3.25, None], {})


def test_a_unit_that_changes_is_a_bad_row(read, from_file):
    outcome = read(column("950 W", "1.2 kW", "3 mW", "0", "800 W"))
    assert (outcome.values, list(outcome.bad)) == ([950, 0, 800], [3, 4])
    assert "the others are in 'W'" in outcome.bad[3]
    assert from_file(column("1.2 kW", "950 W", "800 W")).values == [950, 800]


def test_each_series_has_its_own_unit(read):
    text = column("a;1 W", "b;2 V", "a;3 V", "b;4 V", "a;5 W", header="time;k;value")
    assert series(read(text, key="k")) == [("a", 1), ("b", 2), ("b", 4), ("a", 5)]
    assert read(column("1 W;2 V", header="time;a;b"), values="all").values == [1, 2]


def test_plain_numbers_win_over_a_column_with_units(read):
    assert read(column("15min;1.5", header="time;interval;use")).values == [1.5]
    assert read(column("7;21 °C", header="time;id;temp")).values == [21]
    assert "--value" in read(column("7;15min", header="time;meter;interval")).error


def test_a_column_of_units_must_not_change(read):
    header = "time;value;unit"
    assert "--key unit" in read(column("900;W", "950;W", "1.2;kW", header=header)).error
    assert read(column("900;W", "NA;-", "950;W", header=header)).values == [900, None, 950]


@pytest.mark.parametrize(
    "text",
    [
        "To,From,kWh\n2024-01-01 11:00,2024-01-01 10:00,1.5\n",
        "DATE,START TIME,END TIME,USAGE\n2024-01-01,10:00,10:59,1.5\n",
        '{"interval_end": "2024-01-01 11:00", "intervalStart": "2024-01-01 10:00", "use": 1.5}\n',
    ],
)
def test_an_interval_is_timed_by_its_start(read, text):
    outcome = read(text)
    assert [(str(time), value) for time, value in outcome.rows] == [("2024-01-01 10:00:00", 1.5)]
    assert "taking the start" in outcome.said


def test_a_time_of_day_that_is_left_out_is_mentioned(read):
    outcome = read("date,sunrise,value\n2024-01-01,07:30,1\n", time="date")
    assert (outcome.labels, "sunrise are left out" in outcome.said) == (["2024-01-01"], True)


def test_sorting_keeps_ties_and_the_repeated_hour_in_order(read):
    clocks = ["03:00", "03:00", "01:30", "02:00", "02:30", "02:00", "02:30"]
    text = "time,value\n" + "".join(f"2024-10-27 {c},{i}\n" for i, c in enumerate(clocks)) + "x,1\n"
    outcome = read(text, sort=True, tz="Europe/Rome")
    assert (outcome.values, list(outcome.bad)) == ([2, 3, 4, 5, 6, 0, 1], [9])
    assert read(text, sort=True).values == [2, 3, 5, 4, 6, 0, 1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1.5\n\n2.5\n", {}),
        ("1,5 °C\n2,5 °C\n", {}),
        ("temp\n1.5\n2.5\n", {}),
        ("rh;temp\n50;1,5\nrh;temp\n51;2,5\n", {"value": "temp"}),
        ("50,1.5\n51,2.5\n", {"value": "2"}),
        ("time,value\n1970-01-01,1.5\n1970-01-01,2.5\n", {}),
        ('{"ts": 0, "value": 1.5}\n{"ts": 0, "value": 2.5}\n', {}),
    ],
)
def test_a_pipe_is_stamped_on_arrival(from_pipe, text, options):
    before = time.time()
    outcome = from_pipe(text, stamp_on_arrival=True, **options)
    assert (outcome.values, outcome.bad, outcome.kinds) == ([1.5, 2.5], {}, {"aware"})
    assert np.all(np.diff([before - 1e-3, *outcome.times, time.time() + 1e-3]) >= 0)


def test_a_file_has_no_arrival(from_file):
    assert "for a live feed" in from_file("1\n2\n", stamp_on_arrival=True).error


def test_more_rows_than_the_memory_holds_are_refused_before_it_runs_out(tmp_path, monkeypatch):
    (path := tmp_path / "feed.csv").write_text(column(*range(20)))
    monkeypatch.setattr("streamdecomp._app.readers.reader.most_memory", lambda: 1000)
    with pytest.raises(MemoryError):
        read_series(path, ReadOptions())
