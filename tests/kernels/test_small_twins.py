"""The smaller sums of a refit and of a forecast, each against a slow and obvious twin."""

import numpy as np
import pytest
from kernel_calls import outer, record, uneven

from streamdecomp._core import forecast, moments, robustness, shapes, trend, window
from streamdecomp._core import layout as w
from streamdecomp._core.stream import SCRATCH

seeds = pytest.mark.parametrize("seed", range(4))


def test_fade():
    widths = np.r_[np.linspace(0, moments.FAINTEST, 601), 1e9]
    assert [outer(moments.fade)(x) for x in widths] == pytest.approx(np.exp(-widths), abs=1e-8)


@seeds
def test_trusted_range(seed):
    _, values, weights = uneven(seed)
    values[weights == 0] = 1e19
    assert outer(robustness.trusted_range)(values, weights) == np.ptp(values[weights > 0])


@pytest.mark.parametrize(("tick", "wanted"), [(0.5, 0.5), (1e-6, 0)])
def test_find_resolution(tick, wanted):
    state = record(robustness.NOISE)
    outer(robustness.find_resolution)(state, tick * np.round(3 * np.sin(np.arange(200) / 9) / tick))
    assert state["resolution"] == wanted


@pytest.mark.parametrize("seen", [0.3, 0.7, 1.0])
def test_allow_for_unseen(seen):
    rng, knots, table = np.random.default_rng(0), np.arange(40), np.zeros(40)
    cycles, weights = rng.integers(0, 5, 400) + 0.8 + seen * rng.random(400), rng.random(400) // 0.2
    outer(shapes.allow_for_unseen)(cycles, weights, 2.0, table, np.empty(40))
    apart = np.abs(knots[:, None] - np.rint(40 * cycles[weights > 0]) % 40)
    distance = np.minimum(apart, 40 - apart).min(axis=1)
    assert table == pytest.approx(3 * np.clip((distance - 0.5) * 12 / 40, 0, 1))


@pytest.mark.parametrize("slope", [0.0, 0.1, -1.0])
def test_drift(slope):
    times = np.arange(121.0)
    path = np.cumsum(np.random.default_rng(0).normal(slope, 0.1, 121))
    slopes, weights = np.diff(path[::10]) / 10, 0.96 ** np.arange(12)[::-1]
    mean, count = np.average(slopes, weights=weights), weights.sum() ** 2 / (weights @ weights)
    t_squared = mean**2 / np.average((slopes - mean) ** 2, weights=weights) * (count - 1)
    wanted = mean * max(1 - 8 * (1 + 2 / count) / t_squared, 0)
    state = record(trend.TREND)
    outer(trend._find_drift)(state, times, path, 10.0)
    assert (state["now"]["drift"], state["mean_slope"]) == pytest.approx((wanted, mean))
    assert state["diffusion"] == pytest.approx(10 * np.cov(slopes, aweights=weights))


@pytest.mark.parametrize("ahead", [0.4, 1.0, 3.0, 13.0, 90.0])
def test_predict(ahead):
    rng, row = np.random.default_rng(0), record(SCRATCH, time=ahead)
    stream = record(window={"cycle": 32, "span": 50}, detector={"spread": 1})
    outer(forecast.place_horizons)(stream, 1.0)
    horizons, errors = stream["forecast"]["horizons"], stream["intervals"]["errors"]
    horizons["weights"] = rng.normal(size=horizons["weights"].shape)
    errors["scale"] = 1 + np.arange(len(errors))
    own = {"last": 0.3, "excess": -2.0, "again": 0.7, "jump": 1.1}
    averages = rng.normal(size=trend.AVERAGES)
    origin = record(trend.FILTER, level=5, drift=0.1, averages=averages, **own)
    nothing = np.zeros(0, shapes.SEASON), np.zeros(0, window.ROW)
    level, deviation = outer(forecast.predict)(stream, *nothing, origin, row), row["deviation"]

    def at_horizon(column):
        return np.interp(np.log2(ahead), np.arange(6), column[:6])

    scale = at_horizon(errors["scale"])
    features = [*origin["averages"], *own.values(), scale / 2, *[0] * 7]
    weights = np.array([at_horizon(column) for column in horizons["weights"].T])
    unproven = 0.4 * (0 - 0.1) * ahead  # the stream's mean slope is 0
    assert level == pytest.approx(5 + 0.1 * ahead + unproven + weights @ features)
    beyond = 2 * (1 - (5 / 6) ** 2) * max(ahead / 32 - 1, 0)
    assert deviation == pytest.approx(w.SD_PER_MAE * scale * np.sqrt(1 + beyond))
