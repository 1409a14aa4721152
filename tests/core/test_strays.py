"""One policy for stray times, in every class that follows a feed."""

import numpy as np
import pytest
from river import time_series

import streamdecomp as sd
from streamdecomp.evaluation import replay

TIMES = np.arange(600.0)
VALUES = 10 + 3 * np.sin(TIMES * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 600)
STRAYS = {"two": [450, 451], "one": [450], "three": [450, 451, 452], "far": [9e4, 9e4 + 1]}


def with_strays(times):
    return np.insert(TIMES, 400, times), np.insert(VALUES, 400, [99.0] * len(times))


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("cls", [sd.Decomposer, sd.HoltWinters])
def test_a_model_goes_on_as_if_they_had_not_come(cls, name):
    clean = cls(24).update_many(TIMES, VALUES)
    result = cls(24).update_many(*with_strays(STRAYS[name]))
    assert "late" not in result.status
    np.testing.assert_allclose(result.expected[-200:], clean.expected[-200:], atol=1e-9)


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("horizon", [1, 48])
def test_so_does_the_evaluator_and_a_model_that_counts_steps(name, horizon):
    models = {"ours": sd.Decomposer(24), "river": time_series.HoltWinters(0.3, 0.01, 0.2, 24)}
    clean, strayed = (
        replay(*rows, models, horizon=horizon)
        for rows in ((TIMES, VALUES), with_strays(STRAYS[name]))
    )
    assert (strayed.counts["late"], strayed.counts["stray"]) == (0, len(STRAYS[name]))
    for model in models:
        assert strayed.score(model).n == clean.score(model).n
        assert strayed.score(model).mae == pytest.approx(clean.score(model).mae)


@pytest.mark.parametrize("gap", [50, 9000])
@pytest.mark.parametrize("cls", [sd.Decomposer, sd.HoltWinters])
def test_a_true_outage_is_followed(cls, gap):
    result = cls(24).update_many(TIMES + 24 * (gap // 24) * (TIMES >= 400), VALUES)
    assert set(result.status[403:]) == {"ok"}
    assert np.abs(result.expected - VALUES)[-100:].mean() < 0.2


def test_the_evaluator_passes_regressors_on():
    driver = np.repeat(np.random.default_rng(1).normal(size=60), 10)
    models = {"plain": sd.Decomposer(24), "driven": sd.Decomposer(24, regressors="sun")}
    report = replay(TIMES, VALUES + 5 * driver, models, horizon=1, x={"sun": driver})
    twin, errors = sd.Decomposer(24, regressors="sun"), []
    for time, value, sun in zip(TIMES, VALUES + 5 * driver, driver, strict=True):
        errors.append(abs(twin.forecast([time]).expected[0] - value))
        twin.update(time, value, {"sun": sun})
    score = report.score("driven")
    assert score.mae == pytest.approx(np.mean(errors[-score.n :]))
    assert score.mae < report.score("plain").mae


@pytest.mark.parametrize("head", [[1e6], [1e6, 1e6 + 1], [0, 1e6], [500, 501, 502]], ids=str)
@pytest.mark.parametrize("period", [None, 24])
@pytest.mark.parametrize("cls", [sd.Decomposer, sd.HoltWinters])
def test_stray_first_rows_are_outlived(cls, period, head):
    result = cls(period).update_many([*head, *TIMES[1:]], [*head, *VALUES[1:]])
    assert np.count_nonzero(result.status == "late") <= 1
