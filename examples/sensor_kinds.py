"""Made-up sensors of six kinds, each with the options that suit it.

`python examples/sensor_kinds.py [PICTURE]` draws the last days of each, with the trend and a
forecast. It needs the extra `plot`.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

import streamdecomp as sd

HOURS = np.arange(0, 24 * 21, 0.25)
DAYLIGHT = np.maximum(-np.cos(HOURS * np.pi / 12), 0)


def wandering(rng, size):
    return lfilter([size / 7], [1, -0.99], rng.normal(size=len(HOURS)))


def sensors(rng):
    """Each one's title, options, hours and values."""
    sky = np.clip(0.75 + wandering(rng, 0.2), 0.2, 1)
    yield "solar power, kW", {}, HOURS, 5 * DAYLIGHT * sky
    humidity = np.minimum(97 - 30 * DAYLIGHT + wandering(rng, 5), 100)
    yield "humidity, %", {"bounds": (0, 100)}, HOURS, humidity
    total = np.cumsum(rng.gamma(4, 1 + 6 * DAYLIGHT))
    total[-200:] -= total[-200]  # the meter restarts
    yield "water meter that restarts, litres an hour", {"kind": "counter"}, HOURS, total
    switches = np.add.outer(24 * np.arange(21), [7, 9, 18, 22]).ravel() + rng.normal(0, 0.1, 84)
    yield "smart plug, W", {"kind": "on_change"}, switches, np.tile([900.0, 2, 600, 2], 21)
    wind = rng.normal(325 + 60 * DAYLIGHT, 8) % 360
    yield "wind direction, degrees", {"kind": "angle"}, HOURS, wind
    yield "visits", {"link": "log", "family": "poisson"}, HOURS, rng.poisson(0.3 + 12 * DAYLIGHT)


def draw(path):
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    axes = figure.subplots(3, 2, sharex=True).ravel()
    ahead = 24 * 21 + HOURS[:96]
    for ax, (title, options, hours, values) in zip(
        axes, sensors(np.random.default_rng(0)), strict=True
    ):
        model = sd.Decomposer(24, **options)
        past, forecast = model.update_many(hours, values), model.forecast(ahead, level=0.9)
        shown, dots = hours > 24 * 17, options.get("kind") == "angle"
        style = {"marker": ".", "markersize": 2, "linestyle": ""} if dots else {"linewidth": 1}
        steps = "steps-post" if options.get("kind") == "on_change" else "default"
        ax.plot(hours[shown] / 24, past.values[shown], drawstyle=steps, label="value", **style)
        ax.plot(hours[shown] / 24, past.trend[shown], color="0.15", label="trend", **style)
        ax.plot(ahead / 24, forecast.expected, color="tab:orange", label="forecast", **style)
        band = {"color": "tab:orange", "alpha": 0.25, "linewidth": 1, "label": "90% interval"}
        ax.vlines(ahead / 24, forecast.lower, forecast.upper, **band)
        given = ", ".join(f"{name}={value!r}" for name, value in options.items()) or "defaults"
        ax.set_title(f"{title}: {given}", loc="left", fontsize="medium")
    for ax in axes[-2:]:
        ax.set_xlabel("day")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(sys.argv[1] if sys.argv[1:] else "sensor_kinds.png")
