import numpy as np
import pytest
from classical.r_data import AIR, AIR_MONTHS, CO2, CO2_YEARS, HURON, HURON_YEARS

import streamdecomp as sd

HOURS = np.arange(24 * 7 * 8)
DATES = np.datetime64("2024-01-01T00") + HOURS
DAY = np.sin(2 * np.pi * HOURS / 24)
SAMPLINGS = {
    "whole": HOURS >= 0,
    "thinned": np.random.default_rng(0).random(len(HOURS)) < 0.4,
    "office hours": (HOURS % 24 < 10) & (HOURS % 168 < 120),
}


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(HOURS))


def test_a_year_in_real_series():
    assert sd.detect_periods(AIR_MONTHS, AIR) == ["1y"]
    assert sd.detect_periods(CO2_YEARS, CO2) == [1.0]


@pytest.mark.parametrize("seed", range(3))
def test_a_year_with_60_percent_removed(seed):
    kept = np.random.default_rng(seed).random(len(CO2)) < 0.4
    assert sd.detect_periods(CO2_YEARS[kept], CO2[kept]) == [1.0]


@pytest.mark.parametrize("sampling", ["whole", "thinned"])
@pytest.mark.parametrize(
    ("values", "periods"),
    [
        (DAY + (HOURS / 100) ** 2, ["1d"]),
        (DAY + 0.1 * noise(1).cumsum(), ["1d"]),
        (4.0 * (HOURS % 24 // 3 == 2), ["1d"]),
        (DAY + 2 * np.sin(4 * np.pi * HOURS / 24), ["1d"]),
        (DAY + (HOURS % 168 >= 120), ["1d", "7d"]),
        (np.sin(2 * np.pi * HOURS / 37), ["37h"]),
        (DAY + 1e19 * (HOURS == 500), ["1d"]),
    ],
    ids=["trend", "walk", "pulse", "strong harmonic", "week", "odd period", "absurd value"],
)
def test_periods_are_found_and_nothing_else(values, periods, sampling):
    kept = SAMPLINGS[sampling]
    assert sd.detect_periods(DATES[kept], (values + 0.3 * noise())[kept]) == periods


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("seed", range(3))
def test_nothing_in_noise_or_a_random_walk(sampling, seed):
    kept = SAMPLINGS[sampling]
    for values in (noise(seed), noise(seed).cumsum(), noise(seed) + HOURS / 50):
        assert sd.detect_periods(DATES[kept], values[kept]) == []


def test_nothing_in_a_lake_a_constant_or_a_few_rows():
    assert sd.detect_periods(HURON_YEARS, HURON) == []
    assert sd.detect_periods(HOURS, np.ones(len(HOURS))) == []
    assert sd.detect_periods([1, 2, 3], [1, None, 1]) == []
    assert sd.detect_periods([], []) == []


def test_numeric_times_give_numbers_in_their_own_unit():
    times = np.random.default_rng(0).uniform(0, 300, 900)  # in no order
    found = sd.detect_periods(times, np.sin(2 * np.pi * times / 7.31) + 0.3 * noise()[:900])
    assert found == [pytest.approx(7.31, abs=0.02)]
    assert sd.detect_periods(1.7e9 + 3600 * HOURS, DAY + noise()) == [86_400]


@pytest.mark.parametrize(("hours", "period"), [(24.15, "1d"), (25, "25h")])
def test_the_calendar_wins_only_where_it_nearly_fits(hours, period):
    assert sd.detect_periods(DATES, np.sin(2 * np.pi * HOURS / hours) + 0.1 * noise()) == [period]


FAULTS = {
    "step": 300.0 * (HOURS > 600),
    "run of garbage": -9999.0 * (abs(HOURS - 600) < 30),
    "scattered garbage": 1e6 * (np.random.default_rng(1).random(len(HOURS)) < 0.05),
}


@pytest.mark.parametrize("sampling", ["whole", "thinned"])
@pytest.mark.parametrize("fault", FAULTS)
def test_jumps_neither_hide_a_period_nor_make_one(fault, sampling):
    kept, rest = SAMPLINGS[sampling], 0.2 * noise() + FAULTS[fault]
    assert sd.detect_periods(DATES[kept], (DAY + rest)[kept]) == ["1d"]
    assert sd.detect_periods(DATES[kept], rest[kept]) == []
