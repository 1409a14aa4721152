import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.signal import lfilter

import streamdecomp as sd

HOURS = np.arange(24 * 20.0)
WAVE = np.sin(2 * np.pi * HOURS / 24)
PAST, AHEAD = slice(0, -48), slice(-48, None)
RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(0, 0.2, len(HOURS))
# Like real weather, it wanders and has a daily cycle of its own.
HEAT = 15 + 3 * np.roll(WAVE, 3) + lfilter([1.5], [1, -0.9], RANDOM.normal(size=len(HOURS)))
USELESS = RANDOM.normal(size=len(HOURS))
CURVE = np.abs(HEAT - 15)
LOAD = 50 + 4 * WAVE + CURVE + NOISE


def cut(x, rows):
    return {name: column[rows] for name, column in x.items()}


def trained(x, values=LOAD, **options):
    model = sd.Decomposer(24, regressors=list(x), **options)
    model.update_many(HOURS[PAST], values[PAST], x=cut(x, PAST))
    return model


def error(x, values=LOAD, truth=LOAD, **options):
    ahead = trained(x, values, **options).forecast(HOURS[AHEAD], x=cut(x, AHEAD))
    return np.abs(ahead.expected - truth[AHEAD]).mean()


@pytest.mark.parametrize("options", [{}, {"seasonal": sd.seasonal.Harmonic(1)}, {"robust": False}])
def test_a_curved_effect_is_told_from_the_daily_cycle(options):
    fit = sd.decompose(HOURS, LOAD, 24, x={"heat": HEAT}, **options)
    assert np.std(fit.effects["heat"] - CURVE) < 0.15 * np.std(CURVE)
    assert np.std(fit.seasonal - 4 * WAVE) < 0.15
    assert fit.effect.mean() == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(fit.trend + fit.seasonal + fit.effect + fit.residual, LOAD)
    assert error({"heat": HEAT}, **options) < 0.25 * error({}, **options)


def test_an_effect_may_follow_the_shape():
    values = (50 + 40 * WAVE) * (1 + (HEAT - 15) / 30) + NOISE
    assert error({"heat": HEAT}, values, values) < 0.2 * error({}, values, values)


def test_a_rare_switch_is_an_effect_and_not_an_outlier_or_a_shift():
    sale = np.isin(HOURS // 12, [13, 26, 37]) * 1.0
    values = 50 + 4 * WAVE + 30 * sale + NOISE
    assert error({"sale": sale}, values, values) < 0.5
    fit = sd.decompose(HOURS, values, 24, x={"sale": sale})
    assert np.std(fit.effect - 30 * sale) < 0.1
    assert (fit.status == "ok").mean() > 0.99


def spoilt(column, value, every=37):
    return np.where(np.arange(len(column)) % every == 30, value, column)


@pytest.mark.parametrize(
    "other",
    [np.full(len(HOURS), 7.0), HOURS * np.nan, HEAT, 1e9 - 1e6 * HEAT, USELESS, HOURS % 24, HOURS],
    ids=["constant", "missing", "twin", "collinear", "useless", "hour", "time"],
)
def test_another_regressor_does_no_harm(other):
    assert error({"heat": HEAT, "other": other}) < 1.25 * error({"heat": HEAT})


def test_garbage_in_the_values_or_the_regressor_does_no_harm():
    clean = error({"heat": HEAT})
    assert error({"heat": HEAT}, spoilt(LOAD, 1e12)) < 1.5 * clean
    glitchy = np.append(spoilt(HEAT[PAST], -9999), HEAT[AHEAD])
    assert error({"heat": glitchy}) < 1.5 * clean


def test_a_value_never_seen_has_a_bounded_effect():
    ahead = trained({"heat": HEAT}).forecast([HOURS[-48]] * 3, x={"heat": [-100, 150, 1e30]})
    assert (np.abs(ahead.expected - 50) < 2 * CURVE.max()).all()


def test_a_missing_value_is_carried_forward():
    model, time = trained({"heat": HEAT}), HOURS[-48]
    model.update(time, None, x={"heat": 25.0})
    known = model.forecast([time + 1], x={"heat": 25.0}).expected
    for x in (None, {}, {"heat": [None]}, {"heat": [np.inf]}):
        assert model.forecast([time + 1], x=x).expected == known
    assert model.forecast([time + 1], x={"heat": 15.0}).expected < known - 5


def test_effects_keep_their_zero_as_the_window_moves():
    hours = np.arange(24 * 100.0)
    heat = 10 * np.sin(2 * np.pi * hours / 1200) + np.resize(HEAT, len(hours))
    values = 2 * heat + np.resize(4 * WAVE + NOISE, len(hours))
    result = sd.Decomposer(24, regressors="heat", window=96).update_many(
        hours, values, {"heat": heat}
    )
    assert result.trend[1200:].std() < 0.25 * result.effect[1200:].std()


@pytest.mark.parametrize(
    "options",
    [{}, {"max_points": 64}, {"multiplicative": True}, {"trend": sd.trend.Polynomial(1)}],
    ids=str,
)
def test_row_by_row_is_the_same_and_survives_a_save(options):
    times = HOURS[:200].copy()
    times[[90, 120, 150]] = 85.5, 1e6, 149  # a late row, a stray one and a tie
    x = {"heat": spoilt(HEAT[:200], np.nan, 31), "other": USELESS[:200]}
    whole, model = (sd.Decomposer(24, regressors=list(x), **options) for _ in range(2))
    result, points = whole.update_many(times, LOAD[:200], x), []
    for i, time in enumerate(times):
        points.append(model.update(time, LOAD[i], cut(x, i)))
        model = sd.Decomposer.from_bytes(model.to_bytes()) if i % 60 == 0 else model
    for name in ("trend", "effect", "residual", "expected"):
        np.testing.assert_array_equal([getattr(p, name) for p in points], getattr(result, name))
    np.testing.assert_array_equal([p.effects["heat"] for p in points], result.effects["heat"])
    assert model.to_bytes() == whole.to_bytes()
    assert np.corrcoef(model.fitted.effect, model.fitted.values)[0, 1] > 0.3


def test_a_fast_feed_is_averaged_with_its_regressors():
    hours = np.arange(0, 200, 0.02)
    heat = np.interp(hours, HOURS, HEAT)
    model = sd.Decomposer(24, regressors="heat", max_points=400)
    result = model.update_many(hours, 2 * heat + np.resize(NOISE, len(hours)), {"heat": heat})
    assert np.polyfit(heat[-2000:], result.effect[-2000:], 1)[0] == pytest.approx(2, abs=0.1)
    assert len(model.to_bytes()) < 100_000


def test_effects_outlive_a_change_of_periods():
    model = sd.Decomposer("auto", regressors="heat")
    result = model.update_many(HOURS, LOAD, {"heat": HEAT})
    assert model.periods == (pytest.approx(24, rel=0.01),)
    assert np.std((result.effect - CURVE)[AHEAD]) < 0.25 * np.std(CURVE)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_in_any_order(frame):
    order = np.random.default_rng(1).permutation(len(HOURS))
    x = frame({"note": ["a"] * len(HOURS), "heat": HEAT[order]})
    fit = sd.decompose(HOURS[order], LOAD[order], 24, regressors="heat", x=x)
    np.testing.assert_allclose(
        fit.effect, sd.decompose(HOURS, LOAD, 24, x={"heat": HEAT}).effect[order]
    )
    assert {"effect", "effect_heat"} < set(fit.to_pandas())


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ({"haet": [1, 2]}, "not the regressor 'heat'"),
        ({"heat": [1]}, "2 times but 1 values of 'heat'"),
        ({"heat": ["hot", 2]}, "in the regressor 'heat', the value 'hot'"),
        ([1, 2], "by name"),
    ],
)
def test_a_bad_x_is_refused_and_changes_nothing(x, message):
    model = sd.Decomposer(24, regressors="heat")
    before = model.to_bytes()
    with pytest.raises((TypeError, ValueError), match=message):
        model.update_many([0, 1], [0, 1], x)
    assert model.to_bytes() == before


def test_bad_names_are_refused():
    with pytest.raises(ValueError, match="twice"):
        sd.Decomposer(24, regressors=["a", "a"])
    with pytest.raises(TypeError, match="must be names"):
        sd.Decomposer(24, regressors={"heat": HEAT})
    with pytest.raises(ValueError, match="need their columns"):
        sd.decompose(HOURS, LOAD, 24, regressors="heat")
    with pytest.raises(ValueError, match="no regressors"):
        sd.Decomposer(24).update(0, 1, {"heat": 1})
