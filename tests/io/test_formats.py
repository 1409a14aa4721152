"""JSON documents, spreadsheets and Parquet."""

import gzip
import io
import json
import sys
import tracemalloc
from datetime import UTC, datetime, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from streamdecomp._app.readers import MAX_LINE, MessageReader, ReadOptions, documents

TIMES = [datetime(2024, 1, 1, 23) + timedelta(hours=hour) for hour in range(3)]
VALUES = [1.064, 2.0, -3.5]
ROWS = list(zip(TIMES, VALUES, strict=True))
PAIRS = [[str(time), value] for time, value in ROWS]
RECORDS = [{"at": time, "temp": value} for time, value in PAIRS]
SHAPES = {
    "records": RECORDS,
    "pairs": PAIRS,
    "wrapped": {"count": 3, "unit": "°C", "data": {"readings": RECORDS}, "links": [{"rel": "up"}]},
    "an array for each sensor": [[], RECORDS],
    "columns": {"lat": 52.5, "hourly": {"time": list(map(str, TIMES)), "temp": VALUES}},
    "named pairs": {"columns": ["time", "temp"], "data": PAIRS},
    "query result": {
        "result": [{"metric": {"job": "a"}, "values": [[t, str(v)] for t, v in PAIRS]}]
    },
}


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize("name", SHAPES)
def test_json_in_any_layout(read, name, indent):
    outcome = read(json.dumps(SHAPES[name], indent=indent))
    assert (outcome.rows, outcome.bad) == (ROWS, {})


def test_documents_and_arrays_may_follow_each_other(read):
    assert read("".join(json.dumps(each, indent=1) + "\n" for each in RECORDS)).rows == ROWS
    batches = [json.dumps({"data": part}) for part in (RECORDS[:2], RECORDS[2:])]
    outcome = read("\n{oops\n".join(batches))
    assert (outcome.rows, outcome.lines, list(outcome.bad)) == (ROWS, [1, 1, 3], [2])


def test_comments_around_a_document_are_skipped(read):
    assert read(f"// export\n```json\n{json.dumps(RECORDS, indent=1)}\n```\n").rows == ROWS


def test_damaged_first_lines_do_not_make_a_feed_a_document(read):
    outcome = read('{"at": "2024-\n01", "temp"\n' + "\n".join(map(json.dumps, RECORDS)))
    assert (outcome.rows, list(outcome.bad)) == (ROWS, [1, 2])


def test_a_day_beside_its_value_is_a_time(read):
    assert read('{"data": {"reading_date": "2024-01-02", "kwh": 1}}').labels == ["2024-01-02"]


def test_one_line_may_be_longer_than_a_record_may(from_file, from_pipe, monkeypatch):
    text = json.dumps([record | {"pad": "x" * (MAX_LINE // 2)} for record in RECORDS])
    assert from_file(gzip.compress(text.encode())).rows == from_pipe(text, 65_536).rows == ROWS
    monkeypatch.setattr(documents, "MAX_DOCUMENT", MAX_LINE)
    assert "jq -c" in from_file(text).error


@pytest.mark.parametrize(
    ("document", "key"),
    [
        ({"attic": RECORDS, "cellar": RECORDS}, "series"),
        ([{"sensor": name, "rows": RECORDS} for name in ("attic", "cellar")], "sensor"),
    ],
)
def test_several_arrays_are_several_series(read, document, key):
    text = json.dumps(document, indent=1)
    assert f"--key {key}" in read(text).error
    assert read(text, key=key).keys == ["attic"] * 3 + ["cellar"] * 3


def test_an_array_beside_a_reading_is_a_detail(read):
    text = json.dumps({"time": "2024-02-01", "value": 9, "gateways": RECORDS}) + "\n"
    assert read(text).values == [9]
    assert read(text, time="gateways.2.at", value="gateways.2.temp").rows == ROWS[1:2]
    assert read(text, value="temp").rows == ROWS


def test_a_long_name_over_a_long_array_is_never_expanded():
    text = json.dumps({"value": 1, "n" * 990: [None] * 150_000}, separators=",:")
    tracemalloc.start()
    try:
        batch = MessageReader(ReadOptions()).read(text.encode(), arrived=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "10,000 fields" in batch.bad[0].reason
    assert peak < 30e6


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def parquet(table, **options):
    pq.write_table(table, data := io.BytesIO(), **options)
    return data.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        [["Boiler\nroom"], [], ["Time", "Temp (°C)"], *ROWS],
        [[None, "Date", "Time", "kWh"], *([None, t.date(), t.time(), v] for t, v in ROWS)],
        [["time", "value"], *([str(t), str(v).replace(".", ",")] for t, v in ROWS)],
    ],
)
def test_a_spreadsheet(read, rows):
    outcome = read(workbook(empty=[], cover=[["Exported today"], ["by the boiler"]], data=rows))
    assert (outcome.rows, outcome.lines[-1]) == (ROWS, len(rows))
    assert len(set(map(len, outcome.labels))) == 1


def test_sheets_are_chosen_by_name_or_position(from_file):
    data = workbook(Gas=ROWS[:1], Water=ROWS)
    assert "the sheet 'Gas', one of 2; see --sheet" in from_file(data).said
    assert from_file(data, sheet="water").rows == from_file(data, sheet="2").rows == ROWS
    assert "'Gas', 'Water'" in from_file(data, sheet="oil").error
    assert "--sheet is for a spreadsheet" in from_file("2024-01-01,1\n", sheet="1").error


def test_one_far_cell_does_not_take_all_the_memory(from_file):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(data := io.BytesIO())
    assert "save it as CSV" in from_file(data.getvalue()).error


def test_parquet_keeps_types_zones_and_nested_fields(read):
    aware = [time.replace(tzinfo=UTC) for time in TIMES]
    table = pa.table(
        {
            "when": pa.array(aware, pa.timestamp("ns", "Asia/Kolkata")),
            "tags": [{"room": 'a\t"b"'}] * 3,
            "raw": [[1], [], None],
            "temp": pa.array([1.064, None, -3.5], pa.float32()),
        }
    )
    outcome = read(parquet(table, row_group_size=2), key="room")
    assert outcome.rows == list(
        zip([t.timestamp() for t in aware], [1.064, None, -3.5], strict=True)
    )
    assert (outcome.keys, outcome.labels[0]) == (['a\t"b"'] * 3, "2024-01-02 04:30:00+0530")


def test_parquet_from_a_pandas_series(from_file):
    assert from_file(parquet(pa.table(pd.DataFrame({"kwh": VALUES}, TIMES)))).rows == ROWS


@pytest.mark.parametrize(
    ("magic", "module"), [(b"PAR1", "pyarrow"), (b"PK\3\4", "python_calamine")]
)
def test_a_missing_library_names_the_extra(from_file, monkeypatch, magic, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"streamdecomp\[tables\]"):
        from_file(magic)
