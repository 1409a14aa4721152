"""Times of every type, calendar periods, and clock changes."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from core_series import error, hourly, table, wave

import streamdecomp as sd

START = datetime(2024, 1, 1)
MOMENTS = [START + timedelta(hours=hour) for hour in range(120)]
VALUES = hourly(5)[1]
SECONDS = 1_704_067_200 + 3600 * np.arange(120)
COLUMNS = {
    "datetime": MOMENTS,
    "aware": [moment.replace(tzinfo=UTC) for moment in MOMENTS],
    "text": [moment.isoformat() for moment in MOMENTS],
    "datetime64": np.array(MOMENTS, "datetime64[ns]"),
    "int": SECONDS.tolist(),
    "pandas": pd.Series(MOMENTS),
    "pandas aware": pd.DatetimeIndex(MOMENTS, tz="UTC").tz_convert("Asia/Tokyo"),
    "polars": pl.Series(MOMENTS),
    "polars aware": pl.Series(MOMENTS).dt.replace_time_zone("UTC"),
}


@pytest.mark.parametrize("times", COLUMNS.values(), ids=COLUMNS)
def test_every_type_of_time_gives_the_same_numbers_and_comes_back(times):
    wanted = sd.Decomposer("1d").update_many(SECONDS.astype(float), VALUES)
    model = sd.Decomposer("1d")
    result = model.update_many(times, VALUES)
    np.testing.assert_array_equal(table(result), table(wanted))
    for frame in (result.to_pandas().reset_index(), result.to_polars()):
        assert list(frame.columns)[:3] == ["time", "value", "trend"]
        assert len(frame) == 120
    assert all(back == given for back, given in zip(result.times, times, strict=True))
    model = sd.Decomposer("1d")
    points = [model.update(time, value) for time, value in zip(times, VALUES, strict=True)]
    assert [point.trend for point in points] == wanted.trend.tolist()
    assert [point.time for point in points] == list(times)
    assert isinstance(points[0].time, str) or model.fitted.times[0] == points[0].time


@pytest.mark.parametrize("period", ["24h", "1440min", timedelta(1), np.timedelta64(1, "D"), 86400])
def test_every_spelling_of_a_duration(period):
    wanted = sd.Decomposer("1d").update_many(SECONDS, VALUES)
    np.testing.assert_array_equal(
        table(sd.Decomposer(period).update_many(SECONDS, VALUES)), table(wanted)
    )


def test_a_pandas_series_stands_alone():
    series = pd.Series(VALUES, index=pd.DatetimeIndex(MOMENTS))
    for result in (sd.Decomposer("1d").update_many(series), sd.decompose(series, period="1d")):
        pd.testing.assert_series_equal(result.to_pandas()["value"], series, check_names=False)


def test_a_point_is_immutable():
    with pytest.raises(AttributeError):
        sd.Decomposer(24).update(0, 1).trend = 2


def test_the_first_of_a_month_has_the_same_phase_every_time():
    days = [date(2023, 1, 1) + timedelta(day) for day in range(730)]
    values = np.array([10.0 + 5 * (day.day == 1) for day in days])
    firsts = values > 10
    result = sd.decompose(days, values, period="1mo")
    assert np.ptp(result.seasonal[firsts]) < 1e-9
    assert error(result.expected, values) < 0.05
    streamed = sd.Decomposer("1mo").update_many(days, values)
    assert error(streamed.expected[firsts][-6:], 15) < 0.5


def test_a_yearly_period_refits_by_the_calendar():
    model = sd.Decomposer("1y")
    for year in range(2001, 2011):
        for month in range(1, 13):
            model.update(date(year, month, 1), wave(month, 12))
            assert model.refits == year - 2001
    assert model.forecast([date(2011, 3, 1)]).expected[0] == pytest.approx(wave(3, 12), abs=0.02)


@pytest.mark.parametrize("start", ["2024-03-10", "2024-10-06"])
def test_the_phase_follows_the_wall_clock_across_a_clock_change(start):
    aware = pd.date_range(start, periods=24 * 28, freq="h", tz=ZoneInfo("Europe/Rome"))
    values = wave(aware.hour)
    local = sd.Decomposer("1d", tz="Europe/Rome").update_many(aware, values)
    assert error(local.seasonal[-168:], values[-168:]) < 0.01
    assert (
        error(sd.Decomposer("1d").update_many(aware, values).seasonal[-168:], values[-168:]) > 0.03
    )
    naive = aware.tz_localize(None)
    np.testing.assert_array_equal(
        table(sd.Decomposer("1d", tz="Europe/Rome").update_many(naive, values)), table(local)
    )
    model = sd.Decomposer("1d", tz="Europe/Rome")
    assert [model.update(*row).trend for row in zip(naive, values, strict=True)] == list(
        local.trend
    )
