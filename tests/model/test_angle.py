import numpy as np
import pytest

import streamdecomp as sd

HOURS = np.arange(25 * 48) / 2
WINDS = {
    "about north": 15 * np.sin(HOURS * np.pi / 12),
    "round once a day": 15 * HOURS,
    "round once in two weeks": HOURS,
    "flipping": np.where(HOURS % 24 < 12, 80.0, 260.0),
}


def apart(first, second):
    return np.abs((first - second + 180) % 360 - 180)


@pytest.mark.parametrize("wind", WINDS.values(), ids=WINDS)
def test_a_wind_is_foreseen_about_as_well_as_its_noise_allows(wind):
    degrees = np.random.default_rng(0).normal(wind, 10) % 360
    model = sd.Decomposer(24, kind="angle")
    live = model.update_many(HOURS[:-24], degrees[:-24])
    assert apart(live.expected, wind[:-24])[600:].mean() < 6
    ahead = model.forecast(HOURS[-24:])
    assert apart(ahead.expected, wind[-24:]).mean() < 15
    assert ((ahead.lower < ahead.expected) & (ahead.expected < ahead.upper)).all()
    hindsight = sd.decompose(HOURS, degrees, 24, kind="angle")
    assert apart(hindsight.expected, wind).mean() < 4
    for result in (live, model.fitted, hindsight):
        angles = np.array([result.values, result.trend, result.expected])
        assert ((angles >= 0) & (angles < 360)).all()
        assert np.abs(result.residual).max() <= 180
        assert apart(result.trend + result.seasonal + result.residual, result.values).max() < 1e-9


def test_nightly_calms_wind_up_no_turns():
    degrees = np.random.default_rng(0).normal(0, np.where(HOURS % 24 < 5, 300, 10))
    result = sd.Decomposer(24, kind="angle").update_many(HOURS, degrees)
    assert np.quantile(apart(result.trend, 0)[600:], 0.95) < 30
    np.testing.assert_array_equal(result.values, degrees)
