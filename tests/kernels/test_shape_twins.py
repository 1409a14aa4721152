"""The kernels of the seasonal shape and of the iteration, each against a slow and obvious twin."""

import numpy as np
import pytest
from kernel_calls import outer, record

import streamdecomp as sd
from streamdecomp._core import cyclic, robustness, shapes
from streamdecomp._core import layout as w
from streamdecomp._time.calendar import months_of

MONTH = np.timedelta64(1, "M")


def basis(cycles, knots):
    grid = np.arange(knots) / knots
    return np.column_stack([np.interp(cycles, grid, hat, period=1) for hat in np.eye(knots)])


def dense_shape(cycles, values, weights, knots, smoothing):
    design, eye = basis(cycles, knots), np.eye(knots)
    first = np.roll(eye, 1, axis=1) - eye
    second = first @ first
    normal = design.T @ (design * weights[:, None])
    between = (normal.sum() - np.trace(normal)) / 2
    bend = max(weights.sum() * (smoothing * knots) ** 4, 0.05 * between) / knots
    unseen = (np.diag(normal) + np.roll(np.diag(normal), -1)) == 0
    penalty = bend * (second.T @ second + (12 / knots) ** 2 * first[unseen].T @ first[unseen])
    shape = np.linalg.solve(normal + penalty, design.T @ (weights * values))
    return shape - shape.mean()


def sample(seed, seen=1.0):
    rng = np.random.default_rng(seed)
    cycles = np.sort(rng.integers(0, 6, 300) + seen * rng.random(300))
    return cycles, np.sin(2 * np.pi * cycles) + rng.normal(0, 0.3, 300), rng.random(300)


def ages(cycles):
    """Whole cycles counted back from the newest row, each starting at a row."""
    age, end, out = 0, cycles[-1], []
    for cycle in cycles[::-1]:
        if cycle <= end - 1:
            age, end = age + 1, cycle
        out.append(age)
    return np.array(out[::-1])


@pytest.mark.parametrize("knots", [6, 7, 40])
@pytest.mark.parametrize("seen", [1.0, 0.4])
@pytest.mark.parametrize("half_life", [np.inf, 2.0])
def test_fit_shape(knots, seen, half_life):
    cycles, values, weights = sample(knots, seen)
    season = record(shapes.SEASON, knots=knots, smoothing=0.03, half_life=half_life, repeats=1)
    shape, out = np.zeros(knots), np.empty(300)
    shapes.fit_shape(
        season, cycles, values, weights, np.empty((cyclic.SOLVER_ROWS, knots)), shape, 9.0
    )
    faded = weights * 0.5 ** (ages(cycles) / half_life)
    assert shape == pytest.approx(dense_shape(cycles, values, faded, knots, 0.03), abs=1e-6)
    shapes.evaluate_shape(season, cycles, shape, out)
    assert out == pytest.approx(basis(cycles, knots) @ shape)


def test_a_growing_amplitude_is_found():
    cycles = np.arange(0, 12, 1 / 24)
    values = (1 + 0.1 * cycles) * np.sin(2 * np.pi * cycles)
    season = record(shapes.SEASON, knots=24, smoothing=1e-3, half_life=8, repeats=1, varies=1)
    shape, solver, ahead = np.zeros(24), np.empty((cyclic.SOLVER_ROWS, 24)), np.empty(1)
    for _ in range(5):
        shapes.fit_shape(season, cycles, values, np.ones(288), solver, shape, 9.0)
    shapes.evaluate_shape(season, np.array([12.25]), shape, ahead)
    assert ahead[0] == pytest.approx(2.225, abs=1e-3)


def test_shape_error():
    cycles, values, weights = sample(0)
    blocks, age = np.zeros((16, 4, 12)), ages(cycles)
    count = shapes.sum_blocks(record(shapes.SEASON, knots=12), cycles, values, weights, 1.0, blocks)
    assert count == age.max() + 1
    wanted = 0
    for tested in range(3):
        old, new = age > tested, age == tested
        faded = (weights * 0.7 ** (age - tested - 1.0))[old]
        miss = values[new] - basis(cycles[new], 12) @ dense_shape(
            cycles[old], values[old], faded, 12, 0.05
        )
        wanted += weights[new].sum() * np.log(
            weights[new] @ miss**2 / (weights[new] @ values[new] ** 2)
        )
    solver = np.empty((cyclic.SOLVER_ROWS, 12))
    assert shapes.shape_error(blocks[:count], 3, 0.05, 0.7, solver) == pytest.approx(
        wanted / weights[age < 3].sum()
    )


def test_month_of():
    walls = np.random.default_rng(0).uniform(-6e10, 1e11, 500)
    firsts = np.arange("1899-01", "2101-01", dtype="datetime64[M]").astype("datetime64[s]")
    walls = np.r_[walls, firsts.astype(float)]
    month = np.floor(walls).astype("datetime64[s]").astype("datetime64[M]")
    start, end = (each.astype("datetime64[s]").astype(float) for each in (month, month + MONTH))
    wanted = pytest.approx(month.astype(float) + (walls - start) / (end - start), abs=1e-9)
    assert [outer(shapes.month_of)(wall, False) for wall in walls] == wanted
    assert months_of(walls) == wanted


def test_reweigh():
    residual = np.random.default_rng(0).standard_t(2, 200)
    work, state = np.zeros((w.W_CYCLES, 200)), record(robustness.NOISE)
    work[w.W_VALUE], work[w.W_TRUST] = residual, 1
    tables, solver = np.empty((0, shapes.TABLES, 0)), np.empty((cyclic.SOLVER_ROWS, 0))
    outer(robustness.reweigh)(state, np.zeros(0, shapes.SEASON), tables, work, solver)
    size = np.abs(residual)
    noise = w.SD_PER_MAE * np.minimum(size, 4 * w.SD_PER_MAE * size.mean()).mean()
    assert state["deviation"] == pytest.approx(noise)
    assert work[w.W_TRUST] == pytest.approx(
        (1 - np.clip((size / noise - 2.5) / 3.5, 0, 1) ** 2) ** 2
    )


def test_the_iteration_reaches_the_fixed_point_of_dense_smoothers():
    times = np.flatnonzero(np.random.default_rng(0).random(120) < 0.7).astype(float)
    values = (
        np.sin(times / 30)
        + np.cos(times * np.pi / 6)
        + np.random.default_rng(1).normal(0, 0.2, len(times))
    )
    gap = np.diff(times).mean()
    padded = np.r_[times[0] - gap, times, times[-1] + gap]
    spacing, seasonal = np.minimum((padded[2:] - padded[:-2]) / 2 / gap, 3), 0
    for _ in range(15):
        roots = [np.sqrt(spacing * np.exp(-np.abs(times - t) / (3 * gap))) for t in times]
        fits = [
            np.polyfit(times - t, values - seasonal, 1, w=r)
            for t, r in zip(times, roots, strict=True)
        ]
        trend = np.array(fits)[:, 1]
        shape = dense_shape(times / 12, values - trend, np.ones(len(times)), 12, 0.04)
        seasonal = basis(times / 12, 12) @ shape
    spline = sd.seasonal.CyclicSpline(smoothing=0.04)
    result = sd.decompose(times, values, period=12, seasonal=spline, robust=False)
    assert result.trend == pytest.approx(trend, abs=1e-6)
    assert result.seasonal == pytest.approx(seasonal, abs=1e-6)
