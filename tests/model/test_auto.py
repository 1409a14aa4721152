import numpy as np
import pytest

import streamdecomp as sd
from streamdecomp._model import history, search

HOURS = np.arange(1400)
DATES = np.datetime64("2024-01-01T00") + HOURS


def wave(period, hours=HOURS):
    return np.sin(2 * np.pi * hours / period)


def noise(seed=0, count=1400):
    return np.random.default_rng(seed).normal(size=count)


def found(times, values, **options):
    model = sd.Decomposer("auto", **options)
    model.update_many(times, values)
    return model.periods


CASES = {
    "on a trend": (wave(24) + (HOURS / 100) ** 2, ("1d",)),
    "on a walk": (wave(24) + 0.1 * noise(1).cumsum(), ("1d",)),
    "pulse": (4.0 * (HOURS % 31 == 2), ("31h",)),
    "strong harmonic": (wave(24) + 2 * wave(12), ("1d",)),
    "half a day": (wave(12), ("12h",)),
    "nearly a day": (wave(25), ("25h",)),
    "week": (wave(24) + (HOURS % 168 >= 120), ("1d", "7d")),
    "unrelated": (wave(5) + wave(77), ("5h", "77h")),
    "level shift": (wave(24) + 300 * (HOURS > 1100), ("1d",)),
    "garbage": (wave(24) + 1e9 * (noise(2) > 2), ("1d",)),
}


@pytest.mark.parametrize(("values", "periods"), CASES.values(), ids=CASES)
def test_periods_are_found_and_nothing_else(values, periods):
    assert found(DATES, values + 0.3 * noise()) == periods


@pytest.mark.parametrize("kept", [HOURS >= 0, (HOURS % 24 < 10) & (HOURS % 168 < 120)])
def test_none_where_nothing_repeats(kept):
    for values in (noise(), noise().cumsum(), 1.0 * (noise() > 2), np.exp(HOURS / 300), 0 * HOURS):
        assert found(DATES[kept], values[kept]) == ()


def test_a_year_from_a_few_scattered_months():
    months = np.sort(np.random.default_rng(0).choice(72, 28, replace=False))
    assert found(np.datetime64("2000-01") + months, wave(12, months) + noise(0, 28) / 9) == ("1y",)


def test_numbers_give_numbers_and_a_zone_its_own_day():
    assert found(HOURS / 10, wave(73) + 0.1 * noise()) == pytest.approx((7.3,))
    seconds = 1_709_251_200 + 3600 * HOURS  # across the start of summer time
    local = HOURS + (seconds >= 1_711_846_800)
    assert found(seconds, wave(24, local) + 0.1 * noise(), tz="Europe/Paris") == ("1d",)


def test_a_change_of_period_within_one_call():
    hours = np.arange(3000)
    values = wave(np.where(hours < 1000, 24, 17), hours) + 0.1 * noise(0, 3000)
    model = sd.Decomposer("auto")
    result = model.update_many(hours, values)
    assert model.periods == (17,)
    assert np.std(result.residual[-500:]) < 0.13
    parts = dict(zip(result.periods, result.seasonals, strict=True))
    assert not parts["17"][:1000].any()
    assert not parts["24"][-500:].any()
    np.testing.assert_allclose(result.seasonals.sum(axis=0), result.seasonal, atol=1e-12)
    assert (sum(model.counts.values()), model.last_time) == (3000, 2999)


def test_a_point_has_a_part_for_each_period_in_use():
    model = sd.Decomposer("auto")
    sizes = [(len(model.update(t, wave(8, t)).seasonals), len(model.periods)) for t in range(80)]
    assert set(sizes) == {(0, 0), (1, 1)}


def test_a_period_outlasts_an_outage():
    hours = np.r_[HOURS[:500], 5000 + HOURS[:150]]
    model = sd.Decomposer("auto")
    result = model.update_many(hours, wave(24, hours) + 0.1 * noise(0, 650))
    assert np.abs(result.seasonal - wave(24, hours))[500:].max() < 0.3


def test_a_period_beyond_the_window_in_bounded_memory_and_few_reviews(monkeypatch):
    reviews, review = [], search.Search.review
    monkeypatch.setattr(search.Search, "review", lambda *a: reviews.append(1) or review(*a))
    rows = np.arange(60_000)
    model = sd.Decomposer("auto")
    result = model.update_many(rows, wave(10_000, rows) + noise(0, 60_000))
    assert model.periods == pytest.approx((10_000,), rel=0.02)
    assert "warming_up" not in result.status[100:]
    assert len(reviews) < 80
    assert sum(map(len, model._engine.search.history.levels)) < 4 * 1.25 * history.ROWS


def test_other_options_hold_for_the_periods_that_are_found():
    values = wave(24) + (HOURS % 168 >= 120) + 0.1 * noise()
    assert found(DATES, values, window="10d") == ("1d",)
    model = sd.Decomposer("auto", seasonal=sd.seasonal.Harmonic(2))
    model.update_many(DATES[:300], values[:300])
    assert [type(curve) for curve in model.fitted.seasonal_curves] == [
        type(sd.decompose(DATES, values, "1d", seasonal=sd.seasonal.Harmonic(2)).seasonal_curves[0])
    ]


def test_a_stored_series():
    values = wave(24) + 0.1 * noise()
    result, told = sd.decompose(DATES, values, "auto"), sd.decompose(DATES, values, "1d")
    assert result.periods == ("1d",)
    np.testing.assert_array_equal(result.seasonal, told.seasonal)
    assert sd.decompose(DATES, noise(), "auto").periods == ()
