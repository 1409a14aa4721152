"""A wrong call fails at once, names the value, and leaves the model as it was."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

import streamdecomp as sd

NAIVE, AWARE = datetime(2024, 1, 1), datetime(2024, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "5m"}, "'5m' is ambiguous"),
        ({"period": "soon"}, "'soon' is not a duration"),
        ({"period": 0}, "period=0 must be a positive"),
        ({"period": math.nan}, "period=nan"),
        ({"period": ["1d", "24h"]}, "twice"),
        ({"period": "1d", "window": "36h"}, "'36h' is under two cycles"),
        ({"period": "1d", "window": 1000}, "never a count"),
        ({"refit_after": 0}, "refit_after=0"),
        ({"refit_after": 2.5}, "whole number"),
        ({"refit_after": "1h"}, "whole number"),
        ({"refit_every": -1}, "refit_every=-1"),
        ({"max_points": 3}, "max_points=3"),
        ({"tz": "Europe/Atlantis"}, "IANA"),
        ({"multiplicative": True, "power": 0.5}, "not both"),
        ({"robust": "no"}, "True or False"),
        ({"trend": "loess"}, "not a trend estimator"),
        ({"trend": sd.trend.LocalLinear}, "is a class"),
        ({"trend": sd.seasonal.CyclicSpline()}, "not a trend estimator"),
        ({"seasonal": sd.seasonal.CyclicSpline()}, "give a period"),
        ({"period": [2, 6], "seasonal": [None]}, "one for each period"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sd.Decomposer(**options)


@pytest.mark.parametrize(
    ("options", "first", "row", "message"),
    [
        ({"multiplicative": True}, 0, (1, 0.0), "value 0 is not positive"),
        ({"multiplicative": True}, 0, (1, -2.0), "value -2 is not positive"),
        ({"power": 0.5}, 0, (1, -2.0), "power=0.5"),
        ({}, 1.7e9, (1.7e12, 1.0), "Unix milliseconds"),
        ({}, 1_700_000_000, (1_700_000_000 * 10**9, 1.0), "Unix nanoseconds"),
        ({}, NAIVE, (AWARE, 1.0), "aware.*naive"),
        ({}, AWARE, (NAIVE, 1.0), "naive.*aware"),
        ({}, NAIVE, (5.0, 1.0), "a number.*date"),
        ({}, 5.0, (NAIVE, 1.0), "date.*a number"),
        ({}, 5.0, (math.nan, 1.0), "missing or infinite"),
        ({}, 5.0, (None, 1.0), "None is not a number"),
        ({}, NAIVE, ("01/02/2024", 1.0), "ISO 8601"),
        ({}, 5.0, (6.0, "7"), "'7' is not a number"),
    ],
)
def test_wrong_rows(options, first, row, message):
    model = sd.Decomposer("1d", **options)
    model.update(first, 1.0)
    before = model.to_bytes()
    with pytest.raises((ValueError, TypeError), match=message):
        model.update(*row)
    with pytest.raises((ValueError, TypeError)):
        model.update_many([first, row[0]], [1.0, row[1]])
    assert model.to_bytes() == before


def test_dates_need_a_period_with_a_unit():
    with pytest.raises(ValueError, match="'24h'"):
        sd.Decomposer(24).update(NAIVE, 1.0)


def test_columns_must_match():
    with pytest.raises(ValueError, match="3 times but 2 values"):
        sd.Decomposer(24).update_many([1, 2, 3], [1, 2])
    with pytest.raises(ValueError, match="single column"):
        sd.Decomposer(24).update_many([1, 2], np.ones((2, 2)))
    with pytest.raises(TypeError, match="time index"):
        sd.Decomposer(24).update_many([1, 2, 3])


@pytest.mark.parametrize("level", [0, 1, 95, math.nan, "0.9"])
def test_a_level_is_a_share(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        sd.Decomposer(24).forecast([1], level=level)


def test_decompose_needs_two_cycles():
    with pytest.raises(ValueError, match="two are needed"):
        sd.decompose(range(30), range(30), period=24)
    with pytest.raises(ValueError, match="no row with a value"):
        sd.decompose([1, 2], [None, None])


def test_a_curve_that_is_not_finite_is_named():
    class Broken:
        def fit(self, rows):
            return lambda at: np.full(len(at), np.nan)

    with pytest.raises(ValueError, match="one finite number"):
        sd.decompose(range(60), range(60), period=12, trend=Broken())
