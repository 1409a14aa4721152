from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdecomp._app.readers.dates import read_dates
from streamdecomp._time.clock import Clock

MOMENT = datetime(2024, 3, 31, 14, 5, 9)
UNIX = MOMENT.replace(tzinfo=UTC).timestamp()


def table(*times, name="time"):
    return f"{name};value\n" + "".join(f"{time};{i}\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("2024-03-31 14:05:09", "2024-03-31 14:05:09"),
        ("2024-03", "2024-03"),
        ("2024/3/31 14:05", "2024-03-31T14:05:00"),
        ("2024-03-31 14:05:09,25", "2024-03-31T14:05:09.250000"),
        ("2024-03-30 24:00:00", "2024-03-31T00:00:00"),
        ("31.03.2024 14.05.09", "2024-03-31T14:05:09"),
        ("31.03.24", "2024-03-31"),
        ("3/31/2024 12:05 AM", "2024-03-31T00:05:00"),
        ("3/31/24, 2:05:09\u202fp.m.", "2024-03-31T14:05:09"),
        ("31-MAR-24", "2024-03-31"),
        ("March 31st, 2024 at 2 pm", "2024-03-31T14:00:00"),
        ("Sun Mar 31 14:05:09 2024", "2024-03-31T14:05:09"),
        ("Sun Mar  3 14:05:09 CET 2024", "2024-03-03T14:05:09+01:00"),
        ("Sun, 31 Mar 2024 14:05:09 GMT", "2024-03-31T14:05:09Z"),
        ("31/Mar/2024:14:05:09 -0330", "2024-03-31T14:05:09-03:30"),
        ("2024-03-31 14:05:09 +0200 CEST", "2024-03-31T14:05:09+02:00"),
        ("2024-03-31 14:05:09 PDT", "2024-03-31T14:05:09-07:00"),
        ("2024-03-31 14:05:09+02", "2024-03-31 14:05:09+02"),
        ("20240331T140509Z", "2024-03-31T14:05:09Z"),
        ("20240331", "2024-03-31"),
        ("202403311405", "2024-03-31T14:05:00"),
        ("2024年3月31日", "2024-03-31"),
        ("Sept 2024", "2024-09"),
        ("2024M03", "2024-03"),
        ("2024-Q3", "2024-07"),
    ],
)
def test_spellings(read, text, label):
    outcome = read(table(text))
    moment = datetime.fromisoformat(label + "-01" * (len(label) == 7))
    assert outcome.rows == [(moment.timestamp() if moment.tzinfo else moment, 0)]
    assert outcome.labels == [label]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.datetimes(datetime(1000, 1, 1)), min_size=1, max_size=5),
    st.integers(-14 * 60, 14 * 60),
    st.sampled_from(["%FT%T.%f%z", "%d/%m/%Y %I:%M:%S.%f %p %z", "%A, %B %d, %Y %T.%f %z"]),
)
def test_agrees_with_the_standard_library(moments, minutes, pattern):
    moments = [moment.replace(tzinfo=timezone(timedelta(minutes=minutes))) for moment in moments]
    dates = read_dates([moment.strftime(pattern) for moment in moments], "dmy")
    since = [moment - datetime(1970, 1, 1, tzinfo=UTC) for moment in moments]
    assert not dates.faults
    assert dates.micros.tolist() == [span // timedelta(microseconds=1) for span in since]
    assert list(map(datetime.fromisoformat, dates.labels)) == moments


@pytest.mark.parametrize(
    "text",
    [
        "2023-02-29",
        "2024-13-01",
        "2024-01-01 24:01",
        "2024-01-01 10:60",
        "0000-01-01",
        "2024-01-0",
        "2024-01-01 13:00 pm",
        "2024-01-01 10:00Z",
        "2024-01-01 10:00 IST",
        "17",
        "",
        "1/2/2024",
    ],
)
def test_a_wrong_time_is_a_bad_row(read, text):
    outcome = read(table("2024-01-01", text, "2024-01-03"))
    assert (outcome.values, list(outcome.bad), outcome.error) == ([0, 2], [3], "")


def test_day_and_month_are_never_guessed(read):
    text = table("01/02/2024", "01/03/2024", "01/04/2024")
    assert "--date-order dmy or --date-order mdy" in read(text).error
    assert read(text, date_order="dmy").labels == ["2024-02-01", "2024-03-01", "2024-04-01"]
    assert read(text, date_order="mdy").labels == ["2024-01-02", "2024-01-03", "2024-01-04"]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %R", "%m/%d/%Y %R", "%d/%m/%y %R"])
def test_a_file_is_searched_for_the_date_that_settles_the_order(from_file, pattern):
    times = [datetime(2024, 2, 1) + timedelta(minutes=5 * i) for i in range(4000)]
    assert from_file(table(*(time.strftime(pattern) for time in times))).times == times


@pytest.mark.parametrize("zeros", ["", ".0", "000", "000000", "000000000"])
def test_unix_times_of_any_resolution(read, zeros):
    outcome = read(table(f"{UNIX:.0f}{zeros}", f"{UNIX + 1:.0f}{zeros}"))
    assert (outcome.times, outcome.kinds) == ([UNIX, UNIX + 1], {"aware"})
    assert outcome.labels[0] == f"{UNIX:.0f}{zeros}"


def test_a_change_of_unit_is_a_bad_row(read):
    assert list(read(table(1711893909, 1711893910000, 1711893911)).bad) == [3]
    assert list(read(table(1711893909000, 1711893910, 1711893911000)).bad) == [3]


def test_decimal_years(read):
    expected = [datetime(2023, 7, 2, 12), datetime(2024, 1, 1), datetime(2024, 7, 2)]
    text = table("2023,5", "2024", "2024,5")
    assert read(text, period="1y").times == expected
    assert read(text, period="1y").labels == ["2023.5", "2024", "2024.5"]
    assert read(text, period="1d", time_unit="year").times == expected
    assert read(text, period=1).times == [2023.5, 2024, 2024.5]


def test_spreadsheet_days(read):
    days, expected = ("45382.5", "45382.5416666667"), [datetime(2024, 3, 31, h) for h in (12, 13)]
    assert "--time-unit excel" in read(table(*days)).error
    assert read(table(*days), time_unit="excel").times == expected
    assert read(table(*days, name="Date")).times == expected


def test_small_numbers_are_seconds_unless_the_header_says(read):
    outcome = read(table(0, 500, 1000), period="1min")
    assert outcome.times == [0, 500, 1000]
    assert "as seconds" in outcome.said
    assert read(table(0, 500, 1000, name="Time (ms)"), period="1min").times == [0, 0.5, 1]


def test_dates_with_hours_that_could_be_unix_times(from_file, from_pipe):
    times = [MOMENT.replace(minute=0, second=0) + timedelta(hours=i) for i in range(30)]
    text = table(*(f"{time:%Y%m%d%H}" for time in times))
    assert from_file(text).times == times
    assert "--time-format %Y%m%d%H" in from_pipe(text).error
    assert from_pipe(text, time_format="%Y%m%d%H").times == times


@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_hour_keeps_its_order(from_file, step):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00", "03:30", "04:00"]
    outcome = from_file(table(*[f"2024-10-27 {clock}" for clock in clocks][::step]))
    elapsed = Clock(zone="Europe/Rome").read_many(outcome.times).elapsed
    assert set(elapsed[1:] - elapsed[:-1]) == {1800}


@pytest.mark.parametrize("first", ["", "oops", "2024-13-45T00:00", "45/45/2024"])
@pytest.mark.parametrize("good", ["1700000000", "2024-01-01T00:00Z", "31/01/2024"])
def test_a_bad_first_time_does_not_set_the_manner(read, first, good):
    as_json = "".join(
        f'{{"time": "{t}", "value": {i}}}\n' for i, t in enumerate([first, good, good])
    )
    for text in (table(first, good, good), as_json):
        outcome = read(text)
        assert (outcome.values, len(outcome.bad)) == ([1, 2], 1)


@pytest.mark.parametrize(("text", "form"), [("2024.03", "%Y.%m"), ("03.2024", "%m.%Y")])
def test_months_that_look_like_numbers(read, text, form):
    assert f"--time-format {form}" in read(table(text), period="1y").error
    assert read(table(text), time_format=form).times == [datetime(2024, 3, 1)]


@pytest.mark.parametrize("mark", "/.")
def test_two_digit_years_that_could_stand_at_either_end(from_file, mark):
    text = table("31/12/19", "31/12/20", "31/12/21").replace("/", mark)
    assert "--date-order dmy or --date-order ymd" in from_file(text).error
    assert from_file(text, date_order="dmy").labels[1] == "2020-12-31"
    assert from_file(text, date_order="ymd").labels[1] == "2031-12-20"


def test_dates_that_stand_only_in_bad_rows(from_file):
    outcome = from_file("time,value\n13/01/2024,1,2\n")
    assert "expected 2 cells" in outcome.error
