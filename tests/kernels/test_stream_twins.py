"""The kernels of the window and of the forecasts, each against a slow and obvious twin."""

import numpy as np
import pytest
from kernel_calls import outer, record, uneven

import streamdecomp as sd
from streamdecomp._core import forecast, intervals, median, shapes, window
from streamdecomp._core import layout as w
from streamdecomp._core.stream import SCRATCH

seeds = pytest.mark.parametrize("seed", range(4))


def rows_of(times, values):
    rows = np.zeros(len(times), window.ROW)
    rows["time"], rows["value"], rows["trend"] = times, values, values
    rows["trust"] = rows["mass"] = 1
    return rows


@seeds
def test_insert_keeps_a_stable_order(seed):
    times, values, _ = uneven(seed)
    times = np.random.default_rng(seed).permutation(times)
    state, rows = record(window.WINDOW), np.zeros(60, window.ROW)
    for time, value in zip(times, values, strict=True):
        outer(window.insert)(state, rows, np.r_[time, 0, value, np.zeros(w.PARTS)], 0.0, 1.0, False)
    assert rows["value"].tolist() == values[np.argsort(times, kind="stable")].tolist()


@seeds
def test_trim(seed):
    times, values, _ = uneven(seed)
    state, rows = record(window.WINDOW, n=60, span=20, gap=1), rows_of(times, values)
    window.drop_old(state, rows)
    clock = np.r_[0, np.cumsum(np.minimum(np.diff(times), 5))]
    assert rows["value"][: state["n"]].tolist() == values[clock[-1] - clock <= 20 + 1e-9].tolist()


@seeds
def test_coarsen(seed):
    times, values, weights = uneven(seed)
    state, rows = record(window.WINDOW, n=60, bucket=4.0, first=-0.05), rows_of(times, values)
    rows["mass"] = mass = np.ceil(1 + 5 * weights)
    window.coarsen(state, rows)
    buckets = [(times + 0.05) // 4 == b for b in np.unique((times + 0.05) // 4)]
    for name, column in (("time", times), ("value", values)):
        wanted = [np.average(column[b], weights=mass[b]) for b in buckets]
        assert rows[name][: state["n"]] == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("cursor", [0, 30, 99])
@pytest.mark.parametrize("ahead", [0.7, 11.0, 30.0])
def test_seasonal_lag(cursor, ahead):
    times = np.cumsum(np.random.default_rng(0).uniform(0.2, 2, 60))
    values, season = np.sin(times), record(shapes.SEASON, length=12, knots=12, cursor=cursor)
    got = outer(forecast.seasonal_lag)(
        record(window={"n": 60}), season, rows_of(times, values), times[-1] + ahead, times[-1]
    )
    at = times[-1] + ahead % 12 - 12
    assert got == pytest.approx(np.interp(at, times, values))


def test_phase_scale():
    rng, state = np.random.default_rng(0), record(window={"cycle": 24, "base_step": 1})
    sectors, sizes = rng.integers(0, 24, 300), rng.uniform(0, 3, 300)
    for sector, size in zip(sectors, sizes, strict=True):
        outer(intervals.learn_phase)(
            state, record(SCRATCH, sector=sector, error=size, due=1, clip=9)
        )
    for sector in range(24):
        own = sizes[sectors == sector] / sizes.mean()
        assert outer(intervals.phase_scale)(state["intervals"], sector) == pytest.approx(
            (own.sum() + 8) / (len(own) + 8)
        )


def test_the_weights_are_those_of_ridge_regression():
    rng = np.random.default_rng(0)
    design, noises = rng.normal(size=(80, forecast.FEATURES)), rng.uniform(1, 3, 80)
    target = design @ rng.normal(0, 0.3, forecast.FEATURES) + rng.normal(size=80)
    node = record(forecast.HORIZON, covariance=0.1 * np.eye(forecast.FEATURES))
    for x, y, noise in zip(design, target, noises, strict=True):
        row = record(SCRATCH, features=x, error=y - x @ node["weights"], deviation=1)
        outer(forecast._regress)(node, row, noise)
    weighted = design.T / noises
    ridge = np.linalg.solve(weighted @ design + 10 * np.eye(forecast.FEATURES), weighted @ target)
    assert node["weights"] == pytest.approx(ridge, abs=0.01)  # the weights may wander a little


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_quantile(level):
    errors = np.random.default_rng(0).gamma(4, 0.5, 990) - 1.84  # less the median
    node = record(intervals.ERRORS)
    for error in errors:
        row = record(SCRATCH, error=error, deviation=w.SD_PER_MAE)
        outer(intervals.learn_error)(node, row, 0.1, 1.0)
    below, above = (outer(intervals.quantile)(node, side, level) * w.SD_PER_MAE for side in (0, 1))
    tail = (1 - level) / 2
    assert np.mean(errors < -below) == pytest.approx(tail, abs=0.02)  # the sides still pool
    assert np.mean(errors > above) == pytest.approx(tail, rel=0.2, abs=0.002)


@seeds
def test_a_knot_of_the_seasonal_median_stays_near_the_median_of_its_phase(seed):
    """Steps that never shrink leave it a little way toward the mean."""
    values = np.random.default_rng(seed).exponential([1, 2, 3, 4], (3000, 4))
    state, season = record(window={"gap": 1}), record(shapes.SEASON, length=4, knots=4)
    table, tables = np.full(4, np.nan), []
    for cycle in values:
        for k, value in enumerate(cycle):
            row = record(SCRATCH, long_cycle=k / 4, median=table[k], adjusted=value, deviation=1)
            outer(median.learn)(state, season, table, row, 0.0)
        tables.append(table.copy())
    middle, mean = np.median(values, axis=0), values.mean(axis=0)
    assert np.all(abs(np.mean(tables[100:], axis=0) - middle) < 0.4 * (mean - middle))


def test_a_refit_leaves_the_filter_where_following_each_row_would():
    times, values, _ = uneven(0, 150)
    models = [
        sd.Decomposer(trend=sd.trend.LocalLinear(30), window=1e4, refit_every=1e9, robust=False)
    ]
    models[0].update_many(times, values)
    models.append(sd.Decomposer.from_bytes(models[0].to_bytes()))
    models[1].refit()
    followed, replayed = (model._engine.stream["trend"]["now"] for model in models)
    for name in ("level", "slope", "last", "weight"):
        assert replayed[name] == pytest.approx(followed[name], abs=0.02)


@pytest.mark.filterwarnings("ignore:the period")
@pytest.mark.parametrize(
    "options", [{"period": (12, 4)}, {"max_points": 20}, {"period": 12, "max_points": 20}]
)
def test_the_whole_loop_recovers_a_level_through_odd_rows(options):
    """With bounds checks on, or the compiler off, this takes every kernel down its rare paths."""
    times = np.r_[0:70, 900, 70:90, 85, 150:170, 2000:2040].astype(float)
    values = 5 + 3.0 * (times >= 60) + np.random.default_rng(0).normal(0, 0.01, len(times))
    values[[3, 40, 45]] = [1e200, np.nan, 30]
    model = sd.Decomposer(**options)
    model.update_many(times, values)
    assert model.counts["late"] == 1
    assert model.forecast([2041, 2100]).expected == pytest.approx(8, abs=0.5)
