import json
from pathlib import Path

import numpy as np
import pytest

import streamdecomp as sd

FOLDER = Path(__file__).parents[1] / "classical" / "r"
R = json.loads((FOLDER / "references.json").read_text())
AIR = np.array(json.loads((FOLDER / "series.json").read_text())["AirPassengers"], float)
YEARS = 1949 + np.arange(len(AIR)) / 12
HOURS = np.arange(24 * 24.0)
LATE = slice(24 * 12, None)
WAVE = np.sin(2 * np.pi * HOURS / 24)
RATES = {
    "low": 0.8 * np.exp(WAVE),
    "growing": 20 * np.exp(1.5 * WAVE + HOURS / 300),
    "closed at night": 30 * np.maximum(WAVE, 0),
}


def counts(rate):
    return np.random.default_rng(0).poisson(rate).astype(float)


def glm(family):
    method = {"trend": sd.trend.Polynomial(2), "seasonal": sd.seasonal.Harmonic(2)}
    return {"period": 1, "link": "log", "family": family, "robust": False, **method}


@pytest.mark.parametrize(
    ("name", "values", "family"),
    [
        ("air_glm_gaussian", AIR, "gaussian"),
        ("air_glm_poisson", AIR, "poisson"),
        ("counts_glm_poisson", AIR // 60 - 1, "poisson"),
    ],
)
def test_parametric_estimators_match_glm(name, values, family):
    fit = sd.decompose(YEARS, values, **glm(family))
    np.testing.assert_allclose(fit.trend * fit.seasonal, R[name], rtol=1e-6)
    np.testing.assert_allclose(fit.expected, R[name], rtol=1e-6)
    np.testing.assert_allclose(fit.trend * fit.seasonal + fit.residual, values, atol=1e-9)
    model = sd.Decomposer(**glm(family))
    model.update_many(YEARS, values)
    model.refit()
    np.testing.assert_allclose(model.fitted.expected, R[name], rtol=1e-3)


def test_a_strong_season_solves_the_likelihood_equations():
    values = np.where(HOURS < 500, counts(np.exp(1 + 3 * WAVE)), np.nan)
    fit = sd.decompose(HOURS / 24, values, **glm("poisson"))
    angles = 2 * np.pi * HOURS[:, None] / 24 * [1, 2]
    design = np.column_stack([np.vander(HOURS / 500, 3), np.cos(angles), np.sin(angles)])
    np.testing.assert_allclose(fit.residual[:500] @ design[:500], 0, atol=1e-3)
    logs = np.log(fit.expected)  # the missing rows too
    np.testing.assert_allclose(design @ np.linalg.lstsq(design, logs)[0], logs, atol=1e-9)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_splines_come_close_to_mgcv(family):
    options = {"link": "log", "family": family, "trend": sd.trend.Spline(), "robust": False}
    fit = sd.decompose(YEARS, AIR, 1, **options)
    assert np.abs(fit.expected / R[f"air_gam_{family}"] - 1).mean() < 0.02


@pytest.mark.parametrize("name", RATES)
def test_the_rate_of_counts_is_found(name):
    rate, values = RATES[name], counts(RATES[name])
    model = sd.Decomposer(24, family="poisson")
    for fit in (
        sd.decompose(HOURS, values, 24, family="poisson"),
        model.update_many(HOURS, values),
    ):
        found = (fit.trend * fit.seasonal)[LATE]
        assert found.mean() == pytest.approx(values[LATE].mean(), rel=0.05)
        assert np.abs(found - rate[LATE]).mean() < 0.8 * np.abs(values - rate)[LATE].mean()
        assert (fit.status[LATE] == "ok").mean() > 0.98
        assert 0.1 < fit.trend[LATE].mean() / rate[LATE].mean() <= 1
    ahead = model.forecast(HOURS[-1] + np.arange(1, 25))
    assert (ahead.lower >= 0).all()
    assert ahead.mean.mean() == pytest.approx(rate[-24:].mean(), rel=0.2)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_spikes_are_outliers(family):
    rate = RATES["growing"]
    values = np.where(HOURS % 101 == 100, 1e7, counts(rate))
    options = {"period": 24, "link": "log", "family": family}
    for fit in (
        sd.decompose(HOURS, values, **options),
        sd.Decomposer(**options).update_many(HOURS, values),
    ):
        assert (fit.status[values == 1e7] == "outlier").all()
        assert np.abs(fit.trend * fit.seasonal - rate)[LATE].mean() < 0.08 * rate[LATE].mean()


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(
    "values",
    [0 * HOURS, 0 * HOURS + 3, 1.0 * (HOURS == 100), 1e80 * RATES["low"]],
    ids=["zeros", "constant", "one count", "huge"],
)
def test_plain_series_stay_finite(values, family):
    options, rows = {"period": 24, "link": "log", "family": family}, slice(200)
    stream = sd.Decomposer(**options).update_many(HOURS[rows], values[rows])
    for fit in (sd.decompose(HOURS[rows], values[rows], **options), stream):
        assert np.isfinite([fit.trend, fit.seasonal, fit.residual, fit.expected]).all()
        assert np.abs(fit.residual[-48:]).mean() < 0.02 * max(values.max(), 1)


def test_regressors_and_holidays_are_factors_and_row_by_row_is_the_same():
    times = np.datetime64("2024-01-01T00") + np.arange(24 * 13)
    heat, off = np.random.default_rng(1).normal(size=len(times)), HOURS[: len(times)] // 24 % 4 == 3
    values = counts(100 * np.exp(WAVE[: len(times)] + 0.3 * heat) * np.where(off, 0.5, 1))
    options = {"period": "1d", "family": "poisson", "regressors": "heat", "holidays": times[off]}
    result = sd.Decomposer(**options).update_many(times, values, {"heat": heat})
    for fit in (sd.decompose(times, values, x={"heat": heat}, **options), result):
        assert np.polyfit(heat[-96:], np.log(fit.effect[-96:]), 1)[0] == pytest.approx(
            0.3, abs=0.04
        )
        assert np.median(fit.holiday[off][-24:]) == pytest.approx(0.5, abs=0.12)
        np.testing.assert_allclose(fit.trend * fit.seasonal * fit.effect + fit.residual, values)
    model, points = sd.Decomposer(**options), []
    for i in range(110):
        points.append(model.update(times[i], values[i], {"heat": heat[i]}))
        model = sd.Decomposer.from_bytes(model.to_bytes()) if i == 80 else model
    for name in ("trend", "seasonal", "effect", "holiday", "residual", "expected", "status"):
        assert [getattr(point, name) for point in points] == getattr(result, name)[:110].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": "logit"}, "must be 'identity' or 'log'"),
        ({"family": "gamma"}, "must be 'gaussian' or 'poisson'"),
        ({"link": "identity", "family": "poisson"}, "needs link='log'"),
        ({"link": "log", "multiplicative": True}, "drop either"),
        ({"link": "log", "kind": "angle"}, "no true zero"),
        ({"family": "poisson"}, "the value -1 is negative"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sd.Decomposer(24, **options).update(0, -1.0)
