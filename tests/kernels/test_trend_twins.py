"""The kernels of the trend, each against a slow and obvious twin."""

import numpy as np
import pytest
from kernel_calls import outer, record, uneven

from streamdecomp._core import layout as w
from streamdecomp._core import smoothing, trend

seeds = pytest.mark.parametrize("seed", range(4))


def faded_line(times, values, weights, width):
    """Level and slope at the last time, with the filter's ridge on the slope."""
    weights = weights * np.exp((times - times[-1]) / width)
    t, y = (np.average(column, weights=weights) for column in (times, values))
    slope = weights @ ((times - t) * (values - y)) / (weights @ (times - t) ** 2 + 0.05 * width**2)
    return y + slope * (times[-1] - t), slope


@seeds
def test_spacing_weights(seed):
    times, out = uneven(seed)[0], np.empty(60)
    smoothing.spacing_weights(times, out)
    distinct, where, ties = np.unique(times, return_inverse=True, return_counts=True)
    gap = np.ptp(times) / 59
    padded = np.r_[distinct[0] - gap, distinct, distinct[-1] + gap]
    assert out == pytest.approx(np.minimum((padded[2:] - padded[:-2]) / 2 / gap / ties, 3)[where])


@seeds
@pytest.mark.parametrize("shifts", [[], [20, 45]])
def test_local_linear(seed, shifts):
    times, values, weights = uneven(seed)
    jumps, decay, out = np.zeros(60), np.empty(60), np.empty(60)
    jumps[shifts] = 1
    smoothing.decays(times, 7.0, decay)
    smoothing.local_linear(times, values, weights, jumps, decay, np.empty((5, 60)), out)
    levels = np.eye(len(shifts) + 1)[np.cumsum(jumps).astype(int)]
    for i, time in enumerate(times):
        root = np.sqrt(weights * np.exp(-np.abs(times - time) / 7))
        design = np.column_stack([levels, times - time])
        solution = np.linalg.lstsq(design * root[:, None], values * root)[0]
        assert out[i] == pytest.approx(design[i] @ solution, abs=1e-8)


def test_a_level_without_a_trusted_row_takes_its_neighbour():
    times, values, out = np.arange(6.0), np.array([0, 0, 9, 9, 0, 0.0]), np.empty(6)
    jumps = np.array([0, 0, 1, 0, 1, 0.0])
    smoothing.local_linear(times, values, values / 9, jumps, np.ones(6), np.empty((5, 6)), out)
    assert out == pytest.approx(9)


@seeds
def test_the_filter_after_every_row(seed):
    times, values, _ = uneven(seed)
    state = record(trend={"fixed_width": 20}, window={"base_step": 1, "cycle": 24, "span": 400})
    track = record(trend.FILTER, time=times[0])
    outer(trend.place_means)(state)
    for n in range(1, 61):
        outer(trend.follow)(state, track, times[n - 1], values[n - 1], 1.0)
        level, slope = faded_line(times[:n], values[:n], np.ones(n), 20)
        assert (track["level"], track["slope"]) == pytest.approx((level, slope))
        for k, width in enumerate(np.geomspace(1.5, 60, trend.AVERAGES)):
            average = np.average(values[:n], weights=np.exp((times[:n] - times[n - 1]) / width))
            assert track["averages"][k] + level == pytest.approx(average)


@seeds
def test_filter_errors(seed):
    times, values, weights = uneven(seed)
    weights, target = weights + 0.1, np.sin(times / 20)
    work = np.zeros((w.W_CYCLES, 60))
    work[w.W_SPARE : w.W_SPARE + 4] = times, values, target, weights
    wanted = np.zeros(3)
    for n, time in enumerate(times, 1):
        if 0.9 * times[0] + 0.1 * times[-1] < time < times[-1] - 6:
            level, _ = faded_line(times[:n], values[:n], weights[:n], 6)
            mean = np.average(values[:n], weights=weights[:n] * np.exp((times[:n] - time) / 6))
            wanted += np.abs(np.linspace(mean, level, 3) - target[n - 1])
    got = outer(trend._filter_errors)(record(window={"cycle": 12}), work, 60, 6.0)
    assert got == pytest.approx(wanted)
