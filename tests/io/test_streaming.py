"""Bad rows, limits, order, pipes and memory."""

import gzip
import os
import sys
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdecomp._app.readers import (
    MAX_DEPTH,
    MAX_LINE,
    InputError,
    ReadOptions,
    order,
    read_batches,
    read_series,
    reader,
    source,
)

CSV = ["time,value", "2024-01-01,1", "2024-01-02,2", "2024-01-03,3"]
JSON = ["", *(f'{{"time": "2024-01-0{i}", "value": {i}}}' for i in (1, 2, 3))]


def nested(depth):
    return '{"time": "2024-01-01", "value": 9, "x": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}"


@pytest.mark.parametrize("at", [1, 2, 4])
@pytest.mark.parametrize(
    ("lines", "row"),
    [(CSV, row) for row in ["oops", "oops,abc", "2024-01-01", ",5", "#N/A,5", "2024-01-01,1,2"]]
    + [(CSV, '2024-01-01,"5'), (JSON, '{"time": "2024-01'), (JSON, '{"status": "boot"}')]
    + [(JSON, "rebooting"), (JSON, "7"), (JSON, JSON[1] + JSON[1]), (JSON, nested(MAX_DEPTH + 1))],
)
def test_a_bad_row_is_reported_and_the_feed_goes_on(read, lines, row, at):
    outcome = read("\n".join([*lines[:at], row, *lines[at:]]))
    assert (outcome.values, list(outcome.bad), outcome.error) == ([1, 2, 3], [at + 1], "")


def test_limits(from_file):
    assert from_file(nested(MAX_DEPTH)).values == [9]
    assert "64 levels" in from_file(f"{JSON[1]}\n{nested(100_000)}").bad[2]
    assert from_file(JSON[1].replace("}", ', "note": "' + "[" * 500 + '"}')).values == [1]
    assert "10,000 columns" in from_file("1," * 10_001).error
    assert "10,000 fields" in from_file(f"{JSON[1]}\n{[1] * 10_001}").bad[2]
    row = '2024-01-02,2,"{}"'
    longest = row.format("x" * (MAX_LINE - len(row) + 2))
    outcome = from_file(f"time,value,note\n2024-01-01,1,\n{longest}\n{longest} \n2024-01-03,3,")
    assert (outcome.values, outcome.lines) == ([1, 2, 3], [2, 3, 5])
    assert "longer than 1,000,000" in outcome.bad[4]


def test_an_endless_line_is_refused_without_reading_on(monkeypatch):
    reads = iter([b"x" * 100_000] * 12)
    endless = SimpleNamespace(fileno=lambda: None, read=lambda size: next(reads))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=endless))
    with pytest.raises(InputError, match="line 1: the line is longer"):
        list(read_batches("-", ReadOptions()))


@pytest.mark.parametrize("name", ["absent.csv", ""])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        read_series(tmp_path / name, ReadOptions())


def test_newest_first(from_file, from_pipe, monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 64)
    rows = [f"{key},2024-01-{day:02},{day}\n" for key in "ab" for day in range(20, 0, -1)]
    text = "k,time,value\n" + "".join(rows) + "b,oops,1\n"
    outcome = from_file(text, key="k")
    assert outcome.values == list(range(1, 21)) * 2
    assert (outcome.lines, list(outcome.bad)) == (list(range(41, 1, -1)), [42])
    assert outcome.keys == ["b"] * 20 + ["a"] * 20
    assert "give them as a file" in from_pipe(text, key="k").said


def test_a_few_late_rows_do_not_turn_a_file_around(from_file):
    days = [5, 4, 6, 7, 3, 8]
    assert from_file("".join(f"2024-01-0{day},{day}\n" for day in days)).values == days


def test_a_whole_series_from_a_pipe_is_read_as_a_file(monkeypatch):
    out, into = os.pipe()
    os.write(into, b"1/2/2024,3\n31/1/2024,2\n30/1/2024,1\n")
    os.close(into)
    with open(out) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert read_series("-", ReadOptions()).labels == ["2024-01-30", "2024-01-31", "2024-02-01"]


@pytest.mark.parametrize("form", ["\n", "\r", "utf-16-le", "gzip"])
@pytest.mark.parametrize("lines", [CSV, JSON, ["", *CSV[1:]], ["t,y", "0,1", "1,2", "2,3"]])
def test_a_pipe_gives_each_row_before_the_next_is_written(monkeypatch, lines, form):
    packer = zlib.compressobj(wbits=31)

    def encode(line):
        data = (line + ("\r" if form == "\r" else "\n")).encode(form if "utf" in form else "utf-8")
        return packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH) if form == "gzip" else data

    out, into = os.pipe()
    with open(out) as stdin, ThreadPoolExecutor(1) as pool, open(into, "wb", 0) as feed:
        monkeypatch.setattr(sys, "stdin", stdin)
        batches = read_batches("-", ReadOptions())
        feed.write(encode(lines[0] or "# log"))
        for value, line in enumerate(lines[1:], 1):
            feed.write(encode(line))
            assert pool.submit(next, batches).result(timeout=20).values.tolist() == [value]


PIECES = [
    *CSV,
    *JSON,
    *["2024-01-04", "2024-01-05 10:00", "13/01/2024", "1700000000", "1.5", "1,234", "1,5", "NAN"],
    *["value,time", "sensor", "é", "#", '"', '""', ",", ",", ";", "\t", " ", "{", "}", "[", "\0"],
    *["\n", "\n", "\n", "\r\n", "\r", "\ufeff"],
]
STARTS = ["", "time,value\n2024-01-01,1\n", "sensor,time,value\na,2024-01-01,1\n", JSON[1] + "\n"]


@settings(max_examples=250, derandomize=True, deadline=None)
@given(
    start=st.sampled_from(STARTS),
    pieces=st.lists(st.sampled_from(PIECES + [line + "\n" for line in CSV]), max_size=30),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    size=st.integers(1, 40),
)
def test_nothing_depends_on_the_chunks(from_file, from_pipe, start, pieces, encoding, size):
    data = (start + "".join(pieces)).encode(encoding, "ignore")
    assert from_pipe(data, size=size) == from_pipe(data, size=10**6)
    whole = from_file(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "CHUNK", size)
        assert from_file(data) == whole


@pytest.mark.parametrize("step", [1, -1])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, step):
    monkeypatch.setattr(source, "CHUNK", 1 << 13)
    monkeypatch.setattr(reader, "JUDGED_ROWS", order.JUDGED_ROWS // 50)

    def peak(rows):
        path, seen = tmp_path / "input.gz", []
        text = "".join(f"{1_700_000_000 + i},{i}\n" for i in range(rows)[::step])
        path.write_bytes(gzip.compress(text.encode(), 1))
        tracemalloc.start()
        try:
            batches = read_batches(path, ReadOptions(), progress=lambda *done: seen.append(done))
            assert sum(map(len, batches)) == rows
            assert seen[-1] == (path.stat().st_size,) * 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(60_000) < 1.5 * peak(6_000)


@pytest.mark.parametrize(
    "options",
    [{"encoding": "klingon"}, {"encoding": "hex"}, {"delimiter": "ab"}, {"time_format": "%Q"}],
)
def test_wrong_options_name_their_flag(options):
    with pytest.raises(ValueError, match=f"--{next(iter(options)).replace('_', '-')}"):
        ReadOptions(**options)


@pytest.mark.parametrize("size", [7, 1000])
@pytest.mark.parametrize("time", ["2024-01-01T10:00:1{}", "170000000123{}"])
def test_a_pipe_joined_in_mid_line_does_not_go_on_refusing_every_row(from_pipe, time, size):
    text = "19,1.5\n" + "".join(f"{time.format(i)},2.5\n" for i in range(6))
    assert "line 1 seems cut" in from_pipe(text, size).error
    assert from_pipe(text, size, skip_lines=1).values == [2.5] * 6


def test_a_first_time_with_a_leading_zero_is_not_believed_alone(from_pipe):
    outcome = from_pipe("00,1.5\n" + "2024-01-01T10:00+01:00,2.5\n" * 4)
    assert (outcome.values, outcome.kinds) == ([2.5] * 4, {"aware"})
    assert "skipped line 1" in outcome.said
