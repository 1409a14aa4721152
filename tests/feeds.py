"""Healthy feeds of several kinds, as times and values, each with a daily cycle or none."""

import numpy as np
from scipy.signal import lfilter

DAY = np.timedelta64(1, "D")


def grid(days, minutes):
    """Times from the start of 2024, and the same as hours."""
    steps = np.arange(days * 1440 // minutes) * minutes
    return np.datetime64("2024-01-01", "m") + steps, steps / 60


def correlated(rng, count, keep, size=1.0):
    """AR(1) noise with steps of this size."""
    return lfilter([size], [1, -keep], rng.normal(size=count))


def steady(rng, days=30):
    times, hours = grid(days, 5)
    return times, 50 + 4 * np.sin(hours * np.pi / 12) + rng.normal(size=len(hours))


def room(rng, days=40):
    times, hours = grid(days, 15)
    weather = correlated(rng, len(hours), 0.99, 0.25)
    return times, np.round(19 + 2 * np.sin(hours * np.pi / 12) + weather, 2)


def response_times(rng, days=30):
    times, hours = grid(days, 5)
    return times, 80 * np.exp(rng.normal(0.2 * np.sin(hours * np.pi / 12), 0.5))


def panels(rng, days=30):
    times, hours = grid(days, 10)
    sun = np.maximum(-np.cos(hours * np.pi / 12), 0) ** 1.5
    sky = np.repeat(1 - 0.8 * rng.random(days) ** 2, 144) * rng.normal(1, 0.05, len(hours))
    return times, np.round(5000 * sun * sky)


def compressor(rng, days=10):
    times, _ = grid(days, 1)
    runs = np.column_stack([rng.integers(10, 18, 50 * days), rng.integers(25, 45, 50 * days)])
    on = np.repeat(np.tile([1, 0], 50 * days), runs.ravel())[: len(times)]
    return times, np.round(2 + on * rng.normal(120, 4, len(times)), 1)


def backup(rng, days=30):
    """One busy row a night, at a time that wanders."""
    times, _ = grid(days, 5)
    values = rng.normal(5, 0.5, len(times))
    values[288 * np.arange(days) + 24 + rng.integers(0, 4, days)] += 40
    return times, values


def rain(rng, days=120):
    times, _ = grid(days, 60)
    return times, np.round(rng.exponential(2, len(times)) * (rng.random(len(times)) < 0.08), 1)
