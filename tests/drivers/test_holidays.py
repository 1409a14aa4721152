import datetime as dt

import holidays
import numpy as np
import pandas as pd
import pytest

import streamdecomp as sd
from streamdecomp._time.holidays import read_holidays

MONDAY = np.datetime64("2024-01-01")
WEEK = ["1d", "7d"]


def dates(days):
    return MONDAY + np.array(days, "timedelta64[D]")


def office(days, off=(), busy=0.2, rest=(5, 6), hours=2):
    """Times and values of a series that is `busy` on the days `off`, and 0.2 on the `rest` days."""
    steps = np.arange(0, 24 * days, hours)
    size = np.where(np.isin(steps // 24 % 7, rest), 0.2, 1.0)
    size[np.isin(steps // 24, off)] = busy
    shape = 1.0 if hours == 24 else np.sin(np.pi * steps / 24) ** 4
    noise = np.random.default_rng(0).normal(0, 1, len(steps))
    return MONDAY + steps.astype("timedelta64[h]"), 20 + 60 * size * shape + noise


def day_ahead(model, times, values, days):
    """The mean absolute error on each of these days, forecast the evening before."""
    errors, done = [], 0
    for date in dates(days):
        rows = np.flatnonzero(times.astype("datetime64[D]") == date)
        model.update_many(times[done : rows[0]], values[done : rows[0]])
        errors.append(np.abs(model.forecast(times[rows]).expected - values[rows]).mean())
        done = rows[0]
    return errors


@pytest.mark.parametrize(
    ("period", "series"),
    [(WEEK, {}), (WEEK, {"rest": (4, 5)}), ("7d", {"hours": 24}), ("auto", {})],
    ids=["hourly", "Friday weekend", "daily rows", "auto"],
)
def test_the_first_holiday_is_a_rest_day_and_leaves_no_dent(period, series):
    model = sd.Decomposer(period, holidays=dates([44]))
    assert max(day_ahead(model, *office(52, [44], **series), [44, 45, 51])) < 2.5


@pytest.mark.parametrize(("period", "rest"), [(WEEK, (5, 6)), ("1d", ())])
def test_holidays_are_learned_though_the_window_forgets_them(period, rest):
    off = [24, 50, 79]
    model = sd.Decomposer(period, holidays=dates(off), window="21d")
    first, second, third, after = day_ahead(model, *office(81, off, 1.6, rest), [*off, 80])
    assert third < 0.25 * first
    assert third < second < first
    assert after < 2


def test_a_holiday_is_most_like_itself_a_year_before():
    closed, open_ = [59, 248, 423], [150, 514]
    model = sd.Decomposer("7d", holidays=dates(closed + open_), refit_every="14d")
    assert max(day_ahead(model, *office(515, closed, hours=24), [423, 514])) < 48 / 3


def test_a_holiday_that_behaves_like_one_is_no_surprise():
    off = [37, 52]
    times, values = office(55, off, busy=0.0, hours=1)
    plain, told = (
        sd.Decomposer(WEEK, holidays=days, alarms=True).update_many(times, values)
        for days in (None, dates(off))
    )
    assert plain.alarm[24 * 30 :].any()
    assert not told.alarm[24 * 30 :].any()
    assert set(told.status[24 * 30 :]) == {"ok"}


def test_intervals_are_wider_on_a_holiday():
    model = sd.Decomposer(WEEK, holidays=dates([30]))
    model.update_many(*office(29))
    ahead = model.forecast(dates([30, 31]) + np.timedelta64(12, "h"))
    holiday, ordinary = ahead.upper - ahead.lower
    assert holiday > 3 * ordinary


def test_a_spike_on_a_holiday_is_an_outlier_and_is_not_learned():
    times, values = office(45, [30, 44])
    values[12 * 30 + 5] = 1e6
    model = sd.Decomposer(WEEK, holidays=dates([30, 44]))
    assert day_ahead(model, times, values, [44])[0] < 2.5
    assert model.fitted.status[12 * 30 + 5] == "outlier"


def test_the_effect_is_part_of_seasonal():
    times, values = office(42, [16, 29], busy=0.5)
    ordinary = sd.decompose(*office(42), WEEK)
    fit = sd.decompose(times, values, WEEK, holidays=dates([16, 29]))
    assert np.abs(fit.seasonals - ordinary.seasonals).max() < 1
    assert np.abs(fit.holiday - (values - ordinary.values)).max() < 4
    np.testing.assert_allclose(fit.seasonal, fit.seasonals.sum(axis=0) + fit.holiday)
    np.testing.assert_allclose(fit.trend + fit.seasonal + fit.residual, values)


def test_days_follow_the_zone_and_row_by_row_is_the_same():
    times, values = office(26, [23])
    instants = pd.DatetimeIndex(times).tz_localize("Asia/Tokyo").tz_convert("UTC")
    whole, model = (sd.Decomposer(WEEK, holidays="2024-01-24", tz="Asia/Tokyo") for _ in range(2))
    result, points = whole.update_many(instants, values), []
    for i, row in enumerate(zip(instants, values, strict=True)):
        points.append(model.update(*row))
        model = sd.Decomposer.from_bytes(model.to_bytes()) if i == 12 * 23 + 6 else model
    assert np.flatnonzero(result.holiday).tolist() == list(range(12 * 23, 12 * 24))
    for name in ("trend", "seasonal", "holiday", "expected", "score"):
        np.testing.assert_array_equal([getattr(p, name) for p in points], getattr(result, name))


@pytest.mark.parametrize(
    ("given", "calendar"),
    [
        ("US", holidays.US()),
        ("AU-VIC", holidays.AU(subdiv="VIC")),
        (holidays.IT(), holidays.IT()),
        (["gb", "2024-03-05"], holidays.GB()),
    ],
    ids=["country", "region", "object", "mixed"],
)
def test_codes_give_the_days_of_the_package(given, calendar):
    days = np.arange("2023-12-01", "2025-02-01", dtype="datetime64[D]")
    extra = {dt.date(2024, 3, 5)} if isinstance(given, list) else set()
    marked = read_holidays(given).mark(days.astype("datetime64[s]").astype(float) + 86_399)
    assert marked.tolist() == [day in calendar or day in extra for day in days.tolist()]


def test_dates_of_any_type():
    kinds = ["2024-01-01", dt.date(2024, 1, 1), MONDAY, pd.Timestamp("2024-01-01 23:00-05:00")]
    assert {read_holidays(each).days for each in [*kinds, pd.Series([MONDAY])]} == {(19723,)}


@pytest.mark.parametrize(
    ("period", "given", "message"),
    [
        ("1d", "Atlantis", "unknown to the holidays package"),
        ("1d", "US-ZZ", "unknown to the holidays package"),
        ("1d", ["25/12/2024"], "neither a date"),
        ("1d", [359], "neither a date"),
        ("1d", [pd.NaT], "neither a date"),
        (24, "US", "has no unit"),
    ],
)
def test_bad_holidays_are_refused(period, given, message):
    with pytest.raises(ValueError, match=message):
        sd.Decomposer(period, holidays=given)
