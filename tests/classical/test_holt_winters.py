import pickle

import numpy as np
import pytest
from classical.r_data import AIR, AIR_MONTHS, AIR_YEARS, WWW, WWW_TIMES, R, month_ends
from numpy.testing import assert_allclose, assert_array_equal

import streamdecomp as sd

GIVEN = {"alpha": 0.25, "beta": 0.03, "gamma": 0.9}
MONTHS = np.datetime64("1949-01") + np.arange(168)
AXES = {
    "years": (1, 1949 + np.arange(168) / 12),
    "months": ("1y", MONTHS),
    "month ends": ("1y", month_ends(MONTHS)),
}


def uneven(seed=0, n=3000):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.exponential(1.0, n))
    return times, 50 + 0.02 * times + 5 * np.sin(2 * np.pi * times / 24) + rng.normal(0, 0.3, n)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("simple", {"slope": False}),
        ("holt", {}),
        ("additive", {"period": 1}),
        ("multiplicative", {"period": 1, "multiplicative": True}),
    ],
)
def test_fitted_parameters_are_those_of_r(name, options):
    model = sd.HoltWinters(**options).fit(AIR_YEARS, AIR)
    sse, *parameters = R[f"air_{name}"]
    assert model.sse == pytest.approx(sse, abs=0.05)
    assert_allclose([model.alpha, model.beta, model.gamma], parameters, atol=1e-4)


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("form", ["additive", "multiplicative"])
def test_recursions_are_those_of_r(form, axis):
    period, times = AXES[axis]
    model = sd.HoltWinters(period, multiplicative=form != "additive", **GIVEN).fit(times[:144], AIR)
    assert_allclose(model.fitted.expected[12:], R[f"air_{form}_one_step"], rtol=1e-9)
    assert_allclose(model.forecast(times[144:]).expected, R[f"air_{form}_ahead"], rtol=1e-9)


def test_an_odd_period_starts_as_in_r():
    model = sd.HoltWinters(7, alpha=0.5, beta=0.1, gamma=0.3).fit(WWW_TIMES, WWW)
    assert_allclose(model.forecast(range(101, 111)).expected, R["www_weekly_additive_ahead"])


def test_additive_intervals_are_those_of_r():
    forecast = sd.HoltWinters("1y", **GIVEN).fit(AIR_MONTHS, AIR).forecast(MONTHS[144:])
    assert_allclose(forecast.upper, R["air_additive_upper"], rtol=1e-9)


def test_a_stream_joins_the_recursions_after_two_periods():
    result = sd.HoltWinters("1y", **GIVEN).update_many(AIR_MONTHS, AIR)
    assert_allclose(result.expected[24:], R["air_additive_one_step"][12:], rtol=1e-9)
    assert result.status.tolist() == ["warming_up"] * 24 + ["ok"] * 120


@pytest.mark.parametrize("options", [{"slope": False}, {}, {"period": 24, "multiplicative": True}])
def test_bulk_is_the_loop_and_survives_pickling(options):
    times, values = uneven(n=400)
    values[[0, 30, 200]] = np.nan
    bulk, model, points = sd.HoltWinters(**options).update_many(times, values), None, []
    for i, row in enumerate(zip(times, values, strict=True)):
        model = model or sd.HoltWinters(**options)
        model = pickle.loads(pickle.dumps(model)) if i % 50 == 20 else model
        points.append(model.update(*row))
    for name in ("trend", "seasonal", "residual", "expected", "score", "status"):
        assert_array_equal([getattr(p, name) for p in points], getattr(bulk, name))
    assert np.isfinite([bulk.trend[1:], bulk.seasonal[1:], bulk.expected[1:]]).all()


@pytest.mark.parametrize("multiplicative", [False, True])
def test_uneven_times_are_forecast_near_the_noise_with_honest_intervals(multiplicative):
    times, values = uneven()
    if multiplicative:
        values = (values - 0.02 * times) * (1 + times / 10_000)
    result = sd.HoltWinters(24, multiplicative=multiplicative).update_many(times, values)
    assert np.std((values - result.expected)[1000:]) < 0.48
    assert 0.92 < np.mean(np.abs(result.score[1000:]) < 1.96) < 0.98


def test_a_line_is_followed_exactly_over_any_steps():
    times = np.array([0, 1, 1, 1.001, 2, 7, 7.5, 20, 21])
    model = sd.HoltWinters(alpha=0.4, beta=1, step=1).fit(times, 3 + 2 * times)
    assert_allclose(model.fitted.trend, 3 + 2 * times)


def test_simple_smoothing_weighs_rows_by_their_age():
    times, values = uneven(n=200)
    weights = 0.7 ** (times[-1] - times)
    model = sd.HoltWinters(slope=False, alpha=0.3, step=1).fit(times, values)
    assert model.fitted.trend[-1] == pytest.approx(np.average(values, weights=weights))


def test_fit_takes_rows_in_any_order_and_skips_missing_ones():
    values = np.where(np.arange(144) % 17 == 0, np.nan, AIR)
    order, kept = np.random.default_rng(0).permutation(144), np.isfinite(values)
    mixed = sd.HoltWinters(1, **GIVEN).fit(AIR_YEARS[order], values[order]).fitted
    clean = sd.HoltWinters(1, **GIVEN).fit(AIR_YEARS[kept], values[kept]).fitted
    assert_allclose(mixed.trend[np.argsort(order)][kept], clean.trend)
    assert_array_equal(mixed.status == "missing", ~kept[order])


@pytest.mark.parametrize("at", [10, 100, 1000])
def test_bad_rows_leave_no_trace(at):
    times, values = uneven(n=1200)
    clean = sd.HoltWinters(24).update_many(times, values)
    extra = [1e7, times[at - 5], times[at - 1]], [50, 50, np.inf]
    dirty = sd.HoltWinters(24).update_many(
        np.insert(times, at, extra[0]), np.insert(values, at, extra[1])
    )
    assert dirty.status[at : at + 3].tolist() == ["held", "late", "missing"]
    assert_array_equal(dirty.expected[at + 3 :], clean.expected[at:])


def test_a_long_outage_is_believed_at_its_second_row():
    model = sd.HoltWinters(slope=False, alpha=0.5).fit(range(10), [1] * 10)
    result = model.update_many([1000, 1001], [5, 5])
    assert result.status.tolist() == ["held", "ok"]
    assert result.trend[1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sd.HoltWinters(alpha=0), "alpha=0"),
        (lambda: sd.HoltWinters(4, gamma=1.5), "gamma=1.5"),
        (lambda: sd.HoltWinters(multiplicative=True), "give a period"),
        (lambda: sd.HoltWinters(slope=False, beta=0.1), "slope=False"),
        (lambda: sd.HoltWinters(4, step=3), "twice"),
        (lambda: sd.HoltWinters(4).fit(range(7), range(7)), "two periods"),
        (lambda: sd.HoltWinters().fit([], []), "at least one"),
        (lambda: sd.HoltWinters().forecast([1]), "nothing to forecast"),
        (lambda: sd.HoltWinters(4, multiplicative=True).update(0, 0), "not positive"),
    ],
)
def test_wrong_calls_say_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_feed_in_seconds_starts_at_once():
    result = sd.HoltWinters(alpha=0.5, beta=0.5).update_many(1.7e9 + 3600 * np.arange(9), range(9))
    assert "held" not in result.status
    assert_allclose(result.expected[2:], range(2, 9))


@pytest.mark.parametrize(("period", "head"), [([4], [1e6]), (None, [1e6]), (None, [-1, 1e6])])
def test_a_stray_time_among_the_first_rows_is_outlived(period, head):
    result = sd.HoltWinters(period).update_many([*head, *range(30)], np.ones(30 + len(head)))
    assert result.status[-10:].tolist() == ["ok"] * 10


@pytest.mark.parametrize(("at", "ahead"), [(10, 15), (100, 30), (600, 6), (600, 400)])
def test_a_stray_time_within_the_history_makes_no_row_late(at, ahead):
    times, values = np.arange(700.0), uneven(n=700)[1]
    clean = sd.HoltWinters(24).update_many(times, values)
    dirty = sd.HoltWinters(24).update_many(
        np.insert(times, at, at + ahead), np.insert(values, at, 50)
    )
    assert "late" not in dirty.status
    assert_array_equal(dirty.expected[at + 2 :], clean.expected[at + 1 :])


def test_one_time_is_forecast_without_a_list():
    model = sd.HoltWinters("1y").fit(AIR_MONTHS, AIR)
    assert model.forecast("1961-03").expected == model.forecast(["1961-03"]).expected


@pytest.mark.parametrize("at", range(1, 8))
def test_estimates_stay_finite_while_the_model_starts_again(at):
    values = np.where(np.arange(12) == at, np.nan, 1.0)
    assert np.isfinite(sd.HoltWinters(4).update_many([1e6, *range(11)], values).expected).all()
