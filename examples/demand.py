"""Made-up electricity demand, split into trend, season, weather and holidays.

`python examples/demand.py [PICTURE]` prints the error of a day-ahead forecast with and without the
drivers, and draws the split. It needs the extras `holidays` and `plot`.
"""

import sys

import holidays
import numpy as np
from scipy.signal import lfilter

import streamdecomp as sd

DAYS = 140


def make_demand(seed=0):
    """Hourly times, demand in MW, and the temperature, from September to January."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * DAYS)
    times = np.datetime64("2024-09-05T00") + hours
    weather = lfilter([0.55], [1, -0.99], rng.normal(size=len(hours)))
    temperature = 22 - hours / 150 + 3 * np.sin((hours - 9) * np.pi / 12) + weather
    days_off = list(holidays.country_holidays("US", years=[2024, 2025]))
    working = np.is_busday(times.astype("datetime64[D]"), holidays=days_off)
    activity = np.where(working, 30, 12) * np.maximum(np.sin((hours % 24 - 5) * np.pi / 17), 0)
    heating = 1.5 * np.maximum(15 - temperature, 0)
    return times, rng.normal(80 + hours / 500 + activity + heating, 1.2), temperature


def day_ahead_error(model, times, demand, x):
    """The mean absolute error over the second half, of forecasts made each midnight."""
    errors = []
    for day in np.split(np.arange(len(times)), DAYS):
        known = {name: column[day] for name, column in x.items()}
        errors.append(np.abs(model.forecast(times[day], x=known).expected - demand[day]))
        model.update_many(times[day], demand[day], x=known)
    return float(np.mean(errors[DAYS // 2 :]))


if __name__ == "__main__":
    times, demand, temperature = make_demand()
    x, drivers = {"temperature": temperature}, {"regressors": ["temperature"], "holidays": "US"}
    plain = day_ahead_error(sd.Decomposer(["1d", "7d"]), times, demand, {})
    driven = day_ahead_error(sd.Decomposer(["1d", "7d"], **drivers), times, demand, x)
    print(f"error a day ahead: {plain:.1f} MW alone, {driven:.1f} MW with weather and holidays")
    split = sd.Decomposer(["1d", "7d"], **drivers).update_many(times, demand, x=x)
    split.plot(sys.argv[1] if sys.argv[1:] else "demand.png", title="Demand (MW)")
