import numpy as np
import pytest
from classical.r_data import AIR, AIR_MONTHS, AIR_YEARS, R, month_ends
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import streamdecomp as sd


@pytest.mark.parametrize(
    ("lags", "times"),
    [
        ([1, 12], np.arange(144)),
        ([1 / 12, 1], AIR_YEARS),
        (["1mo", "1y"], AIR_MONTHS),
        (["1y", "1mo"], month_ends(AIR_MONTHS)),
    ],
)
def test_the_airline_differences_are_those_of_r(lags, times):
    found = sd.Differencer(lags).update_many(times, np.log10(AIR))
    assert np.isnan(found[:13]).all()
    assert_allclose(found[13:], R["air_differences"], atol=1e-11)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.lists(st.floats(0.3, 9), min_size=1, max_size=3))
def test_uneven_differences_match_a_slow_twin_and_invert(seed, lags):
    rng = np.random.default_rng(seed)
    times, values = np.cumsum(rng.uniform(0.1, 2, 120)), rng.normal(size=120)
    twin = values
    for lag in lags:
        known = np.isfinite(twin)
        twin = twin - np.interp(times - lag, times[known], twin[known], left=np.nan)
    model = sd.Differencer(lags)
    head = [model.update(t, y) for t, y in zip(times[:60], values[:60], strict=True)]
    assert_allclose(model.inverse(times[60:], twin[60:]), values[60:], atol=1e-6)
    assert_allclose([*head, *model.update_many(times[60:], values[60:])], twin, atol=1e-9)


def test_max_distance_refuses_to_guess_inside_a_gap():
    times = [0, 1, 5, 10, 11, 12, 13, 14, 15]
    found = sd.Differencer(10, max_distance=1).update_many(times, times)
    assert_array_equal(found[3:], [10, 10, 10, np.nan, 10, 10])


def test_a_day_follows_the_wall_clock():
    hours = np.datetime64("2024-03-29T00") + np.arange(120)
    local = np.arange(120) + 1 + (hours >= np.datetime64("2024-03-31T01"))
    seconds = hours.astype("datetime64[s]").astype(int)
    found = sd.Differencer("1d", tz="Europe/Rome").update_many(seconds, local % 24)
    assert_allclose(found[24:], 0, atol=1e-9)


def test_odd_rows_do_not_disturb_the_rest():
    model = sd.Differencer(2)
    found = model.update_many([0, 1, 2, 1e9, 3, 4, 4, 6, 5], [0, 1, 2, 0, None, 4, 4, 6, 5])
    assert_allclose(found[4:], [np.nan, 2, 2, 2, 2])


def test_memory_is_bounded_by_the_lag():
    model = sd.Differencer(10)
    model.update_many(range(5000), range(5000))
    assert len(model._stages[0].places) < 40


def test_wrong_lags_say_why():
    with pytest.raises(ValueError, match="at least one"):
        sd.Differencer([])
    with pytest.raises(ValueError, match="bare number"):
        sd.Differencer([1, 12]).update("2024-01-01", 1)
