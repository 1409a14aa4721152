"""A made-up plant with four sensors, to try things on.

Its readings are the same on every run. They come about every ten minutes, with a few missing here
and there and some longer outages. The pump's inlet clogs shortly before `HISTORY` ends.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

START = datetime(2025, 5, 1)
STEP = timedelta(minutes=10)
HISTORY = timedelta(days=35, hours=16)
"""Long enough for a weekly shape to be learned well."""

_CLOG = (35.42, 36.6)
"""When the fault begins and when it is mended, in days from the start."""
_OUTAGES = {
    "room": [(9.2, 10.1), (32.3, 32.7)],
    "solar": [(14.0, 16.5)],
    "meter": [(21.4, 21.9)],
    "pump": [(12.6, 13.0), (30.85, 31.2)],
}
_LOST = 0.02
_NAMES = {
    "room": "room/temperature",
    "solar": "solar/power",
    "meter": "meter/load",
    "pump": "pump/flow",
}


class Reading(NamedTuple):
    sensor: str
    time: datetime
    value: float


def readings(seed: int = 0) -> Iterator[Reading]:
    """The plant's readings in order of time, without end."""
    chance = random.Random(seed)
    weather = clouds = 0.0
    for step in itertools.count():
        weather = 0.998 * weather + chance.gauss(0, 0.06)
        clouds = 0.95 * clouds + chance.gauss(0, 0.3)
        for place, sensor in enumerate(_NAMES):
            time = START + step * STEP + timedelta(seconds=20 * place + chance.randrange(20))
            day = (time - START) / timedelta(days=1)
            value = _value(sensor, time, day, weather, clouds, chance.gauss(0, 1))
            if chance.random() > _LOST and not any(a <= day < b for a, b in _OUTAGES[sensor]):
                yield Reading(_NAMES[sensor], time, round(value, 2))


def _value(
    sensor: str, time: datetime, day: float, weather: float, clouds: float, noise: float
) -> float:
    hour = 24 * (day % 1)
    working = _between(hour, 7, 18) * (time.weekday() < 5)
    if sensor == "room":  # °C
        daily = 1.3 * math.cos((hour - 15.5) * math.pi / 12)
        return 20.5 + 0.5 * weather + daily + 1.1 * working + 0.1 * noise
    if sensor == "solar":  # kW
        sun = math.pow(max(math.cos((hour - 13) * math.pi / 15), 0.0), 1.6)
        return 42 * sun * (0.8 + 0.17 * math.tanh(0.6 * weather + 0.4 * clouds) + 0.01 * noise)
    if sensor == "meter":  # kW
        lunch = math.exp(-(((hour - 12.5) / 0.7) ** 2))
        return (31 + 0.08 * day + working * (48 - 14 * lunch)) * (1 + 0.025 * noise)
    demand = 7 * math.exp(-(((hour - 8) / 2.2) ** 2)) + 5 * math.exp(-(((hour - 18) / 2.6) ** 2))
    flow = 22 + 0.4 * weather + demand + 6 * working  # m³/h
    return flow * (0.68 if _CLOG[0] <= day < _CLOG[1] else 1.0) + 0.55 * noise


def _between(hour: float, start: float, end: float) -> float:
    """1 between two hours and 0 outside, with soft edges."""
    return (math.tanh((hour - start) / 0.7) - math.tanh((hour - end) / 0.9)) / 2
