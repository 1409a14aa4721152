"""The series of the accuracy benchmark: synthetic ones with known components, and public ones."""

import urllib.request
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

SHAPES = ("smooth", "steps", "spikes", "drift", "correlated", "two periods")
SAMPLINGS = ("regular", "thinned", "bursty")
CYCLES, NOISE = 30, 0.1

GITHUB = "https://raw.githubusercontent.com"
NAB = f"{GITHUB}/numenta/NAB/master/data"
PROPHET = f"{GITHUB}/facebook/prophet/main/examples"
# Name: periods, the usual step, and where to get it. A file has the time first and the value next.
PUBLIC = {
    "nyc_taxi": (("1d", "7d"), "30min", f"{NAB}/realKnownCause/nyc_taxi.csv"),
    "office_temperature": (
        ("1d", "7d"),
        "1h",
        f"{NAB}/realKnownCause/ambient_temperature_system_failure.csv",
    ),
    "machine_temperature": (
        ("1d",),
        "5min",
        f"{NAB}/realKnownCause/machine_temperature_system_failure.csv",
    ),
    "road_occupancy": (("1d",), "5min", f"{NAB}/realTraffic/occupancy_6005.csv"),
    "tweet_volume": (("1d",), "5min", f"{NAB}/realTweets/Twitter_volume_AMZN.csv"),
    "yosemite_temperature": (("1d",), "5min", f"{PROPHET}/example_yosemite_temps.csv"),
    "page_views": (("7d",), "24h", f"{PROPHET}/example_wp_log_peyton_manning.csv"),
    "mauna_loa_monthly": (("1y",), "month", None),
    "dubuque_temperature": (("1y",), "month", None),
}


@dataclass(frozen=True)
class Case:
    name: str
    times: np.ndarray
    values: np.ndarray
    periods: tuple
    steps: np.ndarray  # the times counted in grid steps, for the peers
    grid_periods: tuple
    warm_up: float  # in steps; nothing before it is scored
    trend: np.ndarray | None = None
    seasonal: np.ndarray | None = None

    @property
    def cells(self):
        return np.rint(self.steps).astype(int)

    def origins(self):
        """Rows after which a forecast is made, each with the rows of the cycle that follows."""
        cycle = self.grid_periods[0]
        marks = np.arange(self.warm_up, self.steps[-1] - cycle, max(1.0, 0.37 * cycle))
        rows = np.unique(np.searchsorted(self.steps, marks))
        ends = np.searchsorted(self.steps, self.steps[rows] + cycle, side="right")
        return {i: slice(i + 1, end) for i, end in zip(rows, ends, strict=True) if end > i + 1}


def generator(name, seed):
    return np.random.default_rng([zlib.crc32(name.encode()), seed])


def sample_times(sampling, period, rng):
    end = CYCLES * period
    if sampling != "bursty":
        return np.flatnonzero(rng.random(end) < (1 if sampling == "regular" else 0.5)).astype(float)
    times = np.cumsum(0.01 + rng.gamma(0.5, 4.0, end))
    for outage in rng.uniform([9, 19], [13, 24]) * period:
        times = times[(times < outage) | (times > outage + 1.4 * period)]
    return times[times < end]


def wave(cycles, rng):
    terms = zip((1, 2, 5), (1.0, 0.5, 0.2), rng.uniform(0, 2 * np.pi, 3), strict=True)
    return sum(size * np.sin(2 * np.pi * k * cycles + phase) for k, size, phase in terms)


def synthetic(shape, sampling, seed):
    name = f"{shape}, {sampling}"
    rng, periods = generator(name, seed), (24, 168) if shape == "two periods" else (96,)
    times = sample_times(sampling, periods[-1], rng)
    cycles = times / periods[-1]
    trend = 10 + 3 * cycles / CYCLES + np.sin(2 * np.pi * (cycles / 14 + rng.random()))
    seasonal = sum(wave(times / period, rng) for period in periods)
    noise = rng.normal(0, NOISE, len(times))
    if shape == "steps":  # and a plateau with steep sides, as one work shift a day gives
        levels = np.cumsum(np.r_[10, rng.choice([-1, 1], 5) * rng.uniform(0.8, 2.0, 5)])
        trend = levels[np.searchsorted(8 + 4.5 * np.arange(5) + rng.uniform(0, 2, 5), cycles)]
        seasonal = np.interp(cycles % 1, [0.3, 0.34, 0.66, 0.7], [0, 2, 2, 0]) - 0.72
    elif shape == "drift":
        seasonal *= 1 + cycles / CYCLES
    elif shape == "correlated":
        for i, keep in enumerate(0.8 ** np.diff(times), start=1):
            noise[i] = keep * noise[i - 1] + np.sqrt(1 - keep**2) * noise[i]
    elif shape == "spikes":
        hit = rng.random(len(times)) < 0.02
        noise[hit] += rng.choice([-1, 1, 1], hit.sum()) * rng.uniform(1, 5, hit.sum())
    values = trend + seasonal + noise
    return Case(name, times, values, periods, times, periods, 6 * periods[-1], trend, seasonal)


def download(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, (_, _, url) in PUBLIC.items():
        if url and not (folder / f"{name}.csv").exists():
            with urllib.request.urlopen(url, timeout=60) as response:
                (folder / f"{name}.csv").write_bytes(response.read())


def public(folder, seed):
    """Each series in the folder as recorded, and again with 60% of its rows removed at random."""
    for name, (periods, step, _) in PUBLIC.items():
        if not (path := folder / f"{name}.csv").exists():
            continue
        series = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0].dropna()
        times, values = series.index.to_numpy("datetime64[s]"), series.to_numpy(float)
        forward = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1]]
        times, values = times[forward], values[forward]
        if step == "month":
            steps, grid = times.astype("datetime64[M]").astype(float), (12,)
        else:
            seconds = pd.Timedelta(step).total_seconds()
            steps = times.astype(float) / seconds
            grid = tuple(round(86_400 * int(period[:-1]) / seconds) for period in periods)
        steps -= steps[0]
        whole = Case(f"{name}, whole", times, values, periods, steps, grid, 4 * grid[-1])
        kept = np.r_[True, generator(name, seed).random(len(times) - 1) < 0.4]
        yield whole
        yield replace(
            whole,
            name=f"{name}, thinned",
            times=times[kept],
            values=values[kept],
            steps=steps[kept],
        )
