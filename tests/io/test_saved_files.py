"""Files as people and programs save them give the rows of the clean file."""

import gzip
from datetime import UTC, datetime

import pytest

TIMES = [datetime(2024, 1, 13, hour, 30) for hour in (5, 6, 9, 14)]
VALUES = [12.5, -3.25, 1200.0, 7.0]
ROWS = list(zip(TIMES, VALUES, strict=True))
UTC_ROWS = [(time.replace(tzinfo=UTC).timestamp(), value) for time, value in ROWS]


def body(row="{t},{v}"):
    return "".join(
        row.format(t=t, v=v, i=i, c=str(v).replace(".", ","), u=int(u)) + "\n"
        for i, ((t, v), (u, _)) in enumerate(zip(ROWS, UTC_ROWS, strict=True))
    )


CLEAN = "time,value\n" + body()
TOA5 = (
    '"TOA5","Hill","CR1000","1031","CR1000.Std.22","CPU:hill.CR1","4062","Hourly"\n'
    '"TIMESTAMP","RECORD","AirT_Avg"\n"TS","RN","W/m^2"\n"","","Avg"\n'
)
NAIVE = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Zeit;Temperatur (°C)\n" + body("{t};{c}")).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "gzip in two parts": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "time   value\n" + body(" {t}  {v}"),
    "spaces, date apart": "date time value\n" + body("{t} {v}"),
    "spaces, no header": body("{t} {v}"),
    "quoted decimal commas": "time,value\n" + body('{t},"{c}"'),
    "all quoted": '"TIME", "Value"\n' + body('"{t}", "{v}"'),
    "no header": body(),
    "value first": "power,when\n" + body("{v},{t}"),
    "last separator": CLEAN.replace("\n", ",\n"),
    "last separator on rows only": "time,value\n" + body("{t},{v},"),
    "last separator on the header only": "time,temp,\n" + body(),
    "ragged": "time,temp,note\n" + body(),
    "title": "Report of 2024-02-01, page 1\n\n" + CLEAN,
    "title, unknown names": "Boiler,house\n\nwhen,heat\n" + body(),
    "details": "Station,1234\nFrom,2024-01-01\nTo,2024-02-01\nHeight,12.5\n" + CLEAN,
    "table of details": "lat,lon,height,zone\n52.5,13.4,38,GMT\n\n" + CLEAN,
    "comments": "# made 2024-01-01, 5\n" + CLEAN + "#2024-01-14,1\n",
    "header in a comment": "# Logger 7\n# time,a,b\n" + body("{t},{v},x"),
    "fence": f"```csv\n{CLEAN}```\n",
    "separator hint": "sep=;\ntime;value\n" + body("{t};{c}"),
    "units": "time,temp\n,°C\n" + body(),
    "two header rows": ",Weather\ntime,temp\n" + body(),
    "line break in the header": 'time,"Temp\n(°C)"\n' + body(),
    "line break in a cell": "time,value,note\n" + body('{t},{v},"a\nb, c"'),
    "line break before the time": "note,time,value\n" + body('"a\nb",{t},{v}'),
    "repeated header": "time,value\n" + body("{t},{v}\n\ufeffTime,Value"),
    "pandas index": ",time,temp\n" + body("{i},{t},{v}"),
    "r row names": '"time" "temp"\n"1" "2024-01-13 05:30" 12.5\n'
    + body('"{i}" "{t}" {v}').split("\n", 1)[1],
    "pandas series": ",0\n" + body(),
    "numbered rows": '"#","Date Time, GMT-05:00","Temp, °F"\n' + body("{i},{t},{v}"),
    "date and time": "Time,Date,Temp\n" + body("{t:%H:%M},{t:%d.%m.%Y},{v}"),
    "midnight and time": "Date,Time,Temp\n" + body("{t:%F} 00:00:00,{t:%T},{v}"),
    "packed date and time": "Date,Time,Temp\n" + body("{t:%Y%m%d},{t:%T},{v}"),
    "parts": "year,month,day,hour,minute,temp\n" + body("{t.year},1,13,{t.hour},30,{v}"),
    "date, hour, minute": "date,hour,minute,temp\n" + body("{t:%F},{t.hour},30,{v}"),
    "power cut": CLEAN + "\0" * 50,
    "toa5": TOA5 + body('"{t}",{i},{v}'),
    "toa5, appended": TOA5 + body('"{t}",{i},{v}\n' + TOA5.replace("4062", "77")),
    "json": body('{{"time": "{t}", "value": {v}}}'),
    "json, nested": body('{{"Time": "{t}", "AM2301": {{"Temperature": "{v}"}}, "ok": true}}'),
    "json array, a record a line": "[\n" + body('  {{"time": "{t}", "value": {v}}},') + "]\n",
    "json pairs": body('["{t}", {v}]'),
    "json with a comment": "// log\n" + body('{{"time": "{t}", "value": {v},}}'),
}
FLUX = (
    "#group,false,false,true,true,false,false,true,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,"
    "string,string\n#default,_result,,,,,,,,\n"
    ",result,table,_start,_stop,_time,_value,_field,_measurement,rack\n"
)
FLUX_ROW = ",,0,2024-01-01T00:00:00Z,2024-02-01T00:00:00Z,{t:%FT%TZ},{v},used,mem,a"
AWARE = {
    "influxdb 2": (FLUX + body(FLUX_ROW) + "\n").replace("\n", "\r\n"),
    "influxdb 1": "name,tags,time,mean\n" + body('cpu,"host=a,dc=b",{u}000000000,{v}'),
    "influxdb 1, no tags": "name,tags,time,mean\n" + body("cpu,,{u}000000000,{v}"),
    "home assistant": "entity_id,state,last_changed\n" + body("sensor.a,{v},{t:%FT%T}.000Z"),
    "unix, no header": body("{u} {v}"),
    "unix, value first": "reading;when\n" + body("{c};{u}000"),
    "json, unix": body('{{"temp": {v}, "ts": {u}000}}'),
}


@pytest.mark.parametrize("name", [*NAIVE, *AWARE])
def test_same_rows_as_the_clean_file(read, name):
    outcome = read((NAIVE | AWARE)[name])
    assert outcome.rows == (ROWS if name in NAIVE else UTC_ROWS)
    assert not outcome.bad


def test_a_clean_file_needs_no_remark(read):
    assert read(CLEAN).notes == []


def test_skipped_lines_and_code_pages_are_mentioned(read):
    assert "skipped line 1," in read(NAIVE["title"]).said
    assert "--encoding" in read(NAIVE["code page"]).said


def test_named_encoding(read):
    text = "время,датчик,значение\n" + body("{t},печь,{v}")
    outcome = read(text.encode("cp1251"), encoding="cp1251", key="Датчик")
    assert (outcome.rows, set(outcome.keys)) == (ROWS, {"печь"})


def test_a_key_that_cannot_be_decoded_is_a_bad_row(read):
    data = b"time,k,value\n2024-01-01,a,1\n2024-01-02,\xff,2\n"
    assert "--encoding" in read(data, encoding="utf-8", key="k").bad[3]


def test_flags_for_what_cannot_be_found(read):
    text = "2020-01-01,1\n2020-01-02,2\nwhen~heat\n" + body("{t:%Y %j %H%M}~{v}")
    outcome = read(text, skip_lines=2, delimiter="~", time_format="%Y %j %H%M")
    assert (outcome.rows, outcome.lines) == (ROWS, [4, 5, 6, 7])


def test_influxdb_tables_with_other_columns(read):
    other = "\n" + FLUX.replace("_time,_value", "_value,_time")
    row = FLUX_ROW.replace("{t:%FT%TZ},{v},used", "{v},{t:%FT%TZ},free").replace(",0,", ",1,")
    text = FLUX + body(FLUX_ROW) + other + body(row)
    outcome = read(text, key="_field")
    assert (outcome.rows, outcome.keys) == (UTC_ROWS * 2, ["used"] * 4 + ["free"] * 4)
    assert "--key _field " in read(text).error


def test_a_second_table_of_something_else_is_not_appended(read):
    outcome = read("time,temp\n" + body() + "\ntime,rain\n" + body())
    assert "line 7 starts another table" in outcome.error
    assert outcome.values in ([], VALUES)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("time,value\n", "no rows"),
        ("Dear diary,\nit rained.\n", "found no rows"),
        ("1.5\n2.5\n3.5\n", "found no rows"),
        (b"PK\x03\x04\x14\0", "save it as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-8] + bytes(8), "damaged"),
        ('[{"time": 1, "value": 2}, {"time": 2, "value": 3', "damaged or cut short in line 1"),
        ('[\n  {\n    "time": 1\n    "value": 2\n  }\n]', "in line 4"),
        (b"PAR1 and no more", "Parquet file cannot be read"),
        ("time,value\n2024-01-01,on\n2024-01-02,off\n", "line 2: the value 'on'"),
        ("day,count\n1,5\n2,6\n", "bare numbers"),
        ("MTU,Price\n13.01.2024 00:00 - 13.01.2024 01:00,5\n", "--time-format"),
        ("time,value\n12:00,1\n12:05,2\n", "no dates"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, words):
    assert words in read(content).error
