"""The choice of columns, and series that must not be mixed."""

import numpy as np
import pytest

from streamdecomp._app.readers import MAX_KEY

WIDE = "time,Temp (°C),Humidity\n2024-01-01,1,50\n2024-01-02,2,51\n"


def long_table(column, rows):
    return f"time,{column},value\n" + "".join(f"2024-01-{d:02},{m},1.5\n" for d, m in rows)


def test_several_values_need_a_flag(read):
    assert '"Temp (°C)", Humidity; choose one, as in --value' in read(WIDE).error
    assert "--value" in read(WIDE.replace(",1,", ",,")).error


@pytest.mark.parametrize("name", ["Temp (°C)", "temp", " TEMP (°c)", "2"])
def test_ways_to_name_a_column(read, name):
    assert read(WIDE, value=name).values == [1, 2]


def test_a_wrong_name_lists_the_columns(read):
    assert 'time, "Temp (°C)", Humidity' in read(WIDE, value="rain").error
    assert "cannot be the value and" in read(WIDE, value="1", time="time").error


def test_several_times_need_a_flag(read):
    text = "read,billed,kwh\n2024-01-01,2024-01-02,1\n"
    assert "--time read" in read(text).error
    assert read(text, time="billed").labels == ["2024-01-02"]


@pytest.mark.parametrize(
    "text", ["year,doy,value\n2024,32,1\n", "date,time,value\n2024-02-01,0930,1\n"]
)
def test_no_part_of_the_time_is_dropped(read, text):
    assert "spread over the columns" in read(text).error


def test_parts_of_a_time_by_flag(read):
    outcome = read("a,b,c\n2024,32,1\n", time="a,b", time_format="%Y %j")
    assert outcome.labels == ["2024-02-01T00:00:00"]
    assert read("2024,2,1,7\n", time="1,2,3").labels == ["2024-02-01"]


def test_a_choice_among_other_columns_is_mentioned(read):
    assert "values from column kwh" in read("id,when,kwh\n1,2024-01-01,1.5\n").said


def test_json_paths(read):
    text = '{"at": "2024-01-01", "data": {"temp": 1, "rh": 50}, "axes": [7, 8]}\n'
    assert "data.temp, data.rh" in read(text).error
    assert [read(text, value=name).values for name in ("data.temp", "RH", "axes.2")] == [
        [1],
        [50],
        [8],
    ]


def test_keys_stay_text(read):
    text = long_table(
        "k", [(1, "007"), (1, "7"), (2, " Ku\u0308che "), (3, ""), (4, "x" * (MAX_KEY + 1))]
    )
    outcome = read(text, key="k")
    assert (outcome.keys, list(outcome.bad)) == (["007", "7", "Küche"], [5, 6])
    assert read("k,time,value\n#1,2024-01-01,1\n#2,2024-01-01,2\n", key="k").keys == ["#1", "#2"]
    assert read('{"time": "2024-01-01", "k": 1.10, "value": 1}', key="k").keys == ["1.10"]


def test_keys_of_several_columns_never_fall_together(read):
    text = long_table("a,b", [(1, "x/y,z"), (1, "x,y/z"), (1, "x,z")])
    assert read(text, key="a,b").keys == ["x\\/y/z", "x/y\\/z", "x/z"]


@pytest.mark.parametrize(
    ("column", "rows"),
    [
        ("entity_id", [(1, "a"), (2, "a"), (3, "b")]),
        ("id", [(1, 17), (2, 18), (3, 17)]),
        ("Raum", [(1, "a"), (1, "b"), (2, "a"), (2, "b")]),
        ("Sensor ID", [(1, 17), (2, 18)]),
        ("Raum", [(day, room) for day in range(1, 9) for room in "ab"]),
        ("Raum", [(day, room) for room in "ab" for day in range(1, 9)]),
        ("store", [(day, store) for day in range(1, 9) for store in (1, 2, 3)]),
    ],
)
def test_several_series_need_a_key(read, from_file, column, rows):
    text = long_table(column, rows)
    assert "several series" in read(text).error
    assert from_file(text).values == []
    assert len(read(text, key=column).rows) == len(read(text, merge_series=True).rows) == len(rows)


def test_a_key_that_leaves_series_mixed(read):
    text = long_table("host,field", [(1, "a,cpu"), (1, "b,cpu"), (2, "a,mem")])
    assert "line 4" in read(text, key="host").error
    assert "--key host,field " in read(text, key="host").error


@pytest.mark.parametrize(
    ("column", "rows"),
    [
        ("id", [(1 + i // 3, i) for i in range(30)]),
        ("status", [(day, status) for day in range(1, 9) for status in ("ok", "low")]),
        ("sky", [(day, ["sun", "rain"][day % 2]) for day in range(1, 20)]),
    ],
)
def test_other_changing_columns_do_not_stop_a_feed(read, column, rows):
    assert len(read(long_table(column, rows)).rows) == len(rows)


def test_a_column_that_might_name_series_is_mentioned(read):
    assert (
        "column Raum varies"
        in read(long_table("Raum", [(d, "ab"[d % 2]) for d in range(1, 20)])).said
    )


def numbered(column, marks, values):
    rows = enumerate(zip(marks, values, strict=True))
    return f"time,{column},value\n" + "".join(f"{1e9 + 60 * i},{m},{v}\n" for i, (m, v) in rows)


def test_numbered_series_that_never_share_a_time_are_mentioned(read):
    rng = np.random.default_rng(0)
    noise, shuffled = rng.normal(0, 0.3, 300), rng.integers(1, 4, 300)
    assert "--key probe" in read(numbered("probe", [1, 2, 3] * 100, noise)).said
    assert "--key probe" in read(numbered("probe", shuffled, 5 * shuffled + noise)).said
    assert "warning" not in read(numbered("rssi", shuffled, noise)).said
    assert "warning" not in read(numbered("hour", [0, 8, 16] * 100, noise)).said
    wave = 20 + 5 * np.sin(np.arange(300) / 8) + noise
    assert "warning" not in read(numbered("rh", (90 - 2 * wave).astype(int), wave)).said


def test_series_that_a_fraction_tells_apart_need_a_key(from_file):
    text = long_table("depth", [(day, depth) for day in range(1, 9) for depth in (0.5, 1.5)])
    assert "--key depth" in from_file(text).error
