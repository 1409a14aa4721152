"""Files and messages in the shapes of real exports. `clean.csv` has the right numbers."""

import json
from pathlib import Path

import pytest
from feeding import PARTS, invoke, table

from streamdecomp._app.readers import MessageReader, ReadOptions

EXPORTS = Path(__file__).with_name("exports")
ARRIVED = 1_800_000_000


def run(name, *flags, piped=False, code=0):
    path = EXPORTS / name
    given = {"input": path.read_bytes()} if piped else {}
    return invoke("run", "-" if piped else path, "--period", "1d", *flags, code=code, **given)


def numbers(result, key=None):
    rows = [row for row in table(result.stdout) if row.get("key") == key]
    return [[row[name] for name in ("value", *PARTS, "status")] for row in rows]


def messages(name, **options):
    reader = MessageReader(ReadOptions(**options).with_durations(["1d"]))
    payloads = (EXPORTS / name).read_bytes().splitlines()
    return [reader.read(each, arrived=ARRIVED + i, topic="t") for i, each in enumerate(payloads)]


@pytest.fixture(scope="module")
def clean():
    return numbers(run("clean.csv"))


@pytest.fixture(params=[False, True], ids=["file", "pipe"])
def piped(request):
    return request.param


@pytest.mark.parametrize(
    ("name", "flags", "key"),
    [
        ("with_units.csv", [], None),
        ("array.json", [], None),
        ("blocks.csv", ["--sort"], None),
        ("wide.csv", ["--values", "all"], "attic"),
        ("wide.csv", ["--values", "ATTIC,garage", "--sort"], "attic"),
        ("two_units.csv", ["--key", "Unit"], "m3"),
        ("start_end.csv", ["--date-order", "dmy"], None),
        ("start_end.csv", ["--date-order", "dmy", "--time", "Start date"], None),
    ],
)
def test_the_same_numbers_as_the_clean_file(clean, piped, name, flags, key):
    assert numbers(run(name, *flags, piped=piped), key) == clean


def test_two_units_are_two_series(piped):
    assert "--key Unit" in run("two_units.csv", piped=piped, code=1).stderr


def test_the_start_of_an_interval_is_its_time(clean):
    result = run("start_end.csv")
    assert numbers(result) == clean
    assert "taking the start" in result.stderr
    ends = table(run("start_end.csv", "--time", "End date").stdout)
    assert ends[0]["time"] == "2024-01-01T01:00:00"


def test_many_late_rows_name_sort(piped):
    warnings = run("blocks.csv", "--quiet", piped=piped).stderr.splitlines()
    assert any(line.startswith("warning") and "--sort" in line for line in warnings)
    assert "--sort" not in run("clean.csv", piped=piped).stderr


def test_each_column_is_what_a_run_on_it_alone_gives():
    every = run("wide.csv", "--values", "all")
    assert {row["key"] for row in table(every.stdout)} == {"attic", "cellar", "garage"}
    assert numbers(every, "garage") == numbers(run("wide.csv", "--value", "garage"))
    assert "--values all" in run("wide.csv", code=1).stderr


def test_tags_tell_series_apart(piped):
    assert "--key tags.cpu" in run("tagged_messages.jsonl", piped=piped, code=1).stderr
    rows = messages("tagged_messages.jsonl")
    assert all(row.values[0] >= 90 for row in rows[::2])
    assert all("--key tags.cpu" in row.bad[0].reason for row in rows[1::2])
    keyed = messages("tagged_messages.jsonl", key="tags.cpu")
    assert [row.keys for row in keyed] == [["cpu0"], ["cpu1"]] * (len(rows) // 2)


def test_a_firmware_date_is_not_the_time(piped):
    rows = messages("device_messages.jsonl", value="temperature")
    assert [row.times.tolist() for row in rows] == [[ARRIVED + i] for i in range(10)]
    flags = ["device_messages.jsonl", "--value", "temperature"]
    assert "--stamp-on-arrival" in run(*flags, piped=piped, code=1).stderr
    lines = run(*flags, "--stamp-on-arrival", "--format", "jsonl", piped=True).stdout.splitlines()
    times = [json.loads(line)["time"] for line in lines]
    assert (len(set(times)), sorted(times)) == (10, times)
