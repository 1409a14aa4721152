"""Seeded series and comparisons that the tests of the decomposer share."""

import numpy as np

PERIOD = 24
NOISE = 0.1
FIELDS = ("trend", "seasonal", "residual", "expected", "score")


def wave(times, period=PERIOD):
    angle = 2 * np.pi * np.asarray(times) / period
    return np.sin(angle) + 0.4 * np.cos(2 * angle)


def noisy(times, seed=0, level=10.0):
    return level + wave(times) + np.random.default_rng(seed).normal(0, NOISE, len(times))


def hourly(cycles=30, seed=0):
    times = np.arange(cycles * PERIOD, dtype=float)
    return times, noisy(times, seed)


def jittered(cycles=30, seed=0):
    times = np.cumsum(np.random.default_rng([seed, 1]).uniform(0.2, 1.8, cycles * PERIOD))
    return times, noisy(times, seed)


def table(result):
    """A result's numbers, one column for each field."""
    return np.column_stack([getattr(result, name) for name in FIELDS])


def error(estimate, truth):
    return float(np.mean(np.abs(estimate - truth)))
