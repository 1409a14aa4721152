"""The peers of the accuracy benchmark, each with the best of a grid of settings for each case.

They need even spacing, so a gap is filled by linear interpolation once the row that ends it comes.
They are slow, so their errors are kept in `accuracy_peers.json` under a checksum of the series.
Delete that file after changing a peer.
"""

import functools
import itertools
import json
import zlib
from pathlib import Path

import numpy as np
from river.time_series import HoltWinters
from statsmodels.tsa.seasonal import MSTL, STL

CACHE = Path(__file__).with_suffix(".json")
ALPHAS = (0.02, 0.1, 0.2, 0.4, 0.7, 0.9)
BETAS, GAMMAS = (1e-6, 0.01), (0.05, 0.2, 0.5)
SEASONAL_DEGREES = (0, 1)
SEASONAL_SPANS = (7, 35)
"""In cycles: STL's default, and one that holds the shape all but fixed."""
STL_STRIDE = 16
"""STL is rerun for one scored row in this many, which samples the error of a rerun for each."""


def cached(measure):
    @functools.wraps(measure)
    def look_up(case):
        known = json.loads(CACHE.read_text()) if CACHE.exists() else {}
        rows = np.array([case.steps, case.values], np.float32)
        key = f"{case.name}, {zlib.crc32(rows.tobytes()):08x}"
        if key not in known:
            known[key] = {name: np.asarray(e).tolist() for name, e in measure(case).items()}
            lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in known.items())
            CACHE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        return known[key]

    return look_up


def on_grid(case):
    """For each row, the grid values that it completes."""
    cells = case.cells
    return [[float(case.values[0])]] + [
        np.linspace(case.values[i - 1], case.values[i], cells[i] - cells[i - 1] + 1)[1:].tolist()
        for i in range(1, len(cells))
    ]


def holt_winters_grid(case, multiplicative=(False,)):
    settings = itertools.product(ALPHAS, BETAS, GAMMAS, case.grid_periods, multiplicative)
    return [HoltWinters(*each) for each in settings]


@cached
def component_errors(case):
    """Each peer's least error of trend plus error of seasonal, as emitted row by row."""
    filled, scored = on_grid(case), np.flatnonzero(case.steps >= case.warm_up)

    def error(rows, emitted):
        return np.abs(np.array(emitted).T - [case.trend[rows], case.seasonal[rows]]).mean(1).sum()

    def holt_winters(model):
        emitted = []
        for step, values in zip(case.steps, filled, strict=True):
            for value in values:
                model.learn_one(value)
            if step >= case.warm_up:
                mean = sum(model.season) / len(model.season)
                emitted.append((model.level[-1] + mean, model.season[-1] - mean))
        return error(scored, emitted)

    def stl(robust, degree, span):
        grid, ends = np.concatenate(filled), np.cumsum([len(values) for values in filled])
        period, rows = case.grid_periods[-1], scored[::STL_STRIDE]
        settings = {"trend_jump": period // 8, "low_pass_jump": period // 8}
        settings |= {"robust": robust, "seasonal_deg": degree, "seasonal": span}
        windows = (grid[max(end - 8 * period, 0) : end] for end in ends[rows])
        fits = (STL(window, period, **settings).fit() for window in windows)
        return error(rows, [(fit.trend[-1], fit.seasonal[-1]) for fit in fits])

    stl_grid = itertools.product((False, True), SEASONAL_DEGREES, SEASONAL_SPANS)
    return {
        "Holt–Winters": min(map(holt_winters, holt_winters_grid(case))),
        "rolling STL": min(itertools.starmap(stl, stl_grid)),
    }


class Repeat:
    """The value of `lag` steps ago."""

    def __init__(self, lag):
        self.lag, self.seen = lag, []
        self.learn_one = self.seen.append

    def forecast(self, horizon):
        return [self.seen[h % self.lag - self.lag] for h in range(horizon)]


class Smoothed:
    """Simple exponential smoothing."""

    def __init__(self, alpha):
        self.alpha, self.level = alpha, None

    def learn_one(self, value):
        self.level = value if self.level is None else self.level + self.alpha * (value - self.level)

    def forecast(self, horizon):
        return [self.level] * horizon


class RollingMstl:
    """MSTL on the last eight long cycles, refitted every short cycle, under a smoothed level."""

    def __init__(self, periods, alpha, degree, fits):
        self.periods, self.alpha, self.degree, self.fits = periods, alpha, degree, fits
        self.seen, self.season, self.level = [], np.zeros(periods[-1]), 0.0

    def learn_one(self, value):
        short, long = self.periods[0], self.periods[-1]
        self.level += self.alpha * (value - self.season[len(self.seen) % long] - self.level)
        self.seen.append(value)
        if (n := len(self.seen)) <= 3 * long or n % short:
            return
        if n not in self.fits:
            settings = dict.fromkeys(["trend_jump", "low_pass_jump"], max(1, short // 8))
            settings["seasonal_deg"] = self.degree
            fit = MSTL(self.seen[-8 * long :], periods=self.periods, stl_kwargs=settings).fit()
            self.fits[n] = fit.seasonal.reshape(len(fit.seasonal), -1).T[:, -2 * long :]
        parts = self.fits[n]
        last = (np.resize(part[-p:], long) for part, p in zip(parts, self.periods, strict=True))
        self.season = np.roll(sum(last), n % long)
        fades = (1 - self.alpha) ** np.arange(2 * long)[::-1]
        self.level = np.average(self.seen[-2 * long :] - parts.sum(axis=0), weights=fades)

    def forecast(self, horizon):
        return self.level + self.season[(len(self.seen) + np.arange(horizon)) % len(self.season)]


@cached
def forecast_errors(case):
    """Each peer's least mean absolute error for the next row, and over the next cycle."""
    filled, cells, origins = on_grid(case), case.cells, case.origins()
    gaps = np.maximum(np.diff(cells, prepend=0), 1).tolist()

    def replay(model):
        next_row, next_cycle = [], []
        for i, values in enumerate(filled):
            if case.steps[i] >= case.warm_up:
                next_row.append(model.forecast(gaps[i])[-1] - case.values[i])
            for value in values:
                model.learn_one(value)
            if (rows := origins.get(i)) is not None:
                ahead = np.maximum(cells[rows] - cells[i], 1)
                next_cycle.extend(
                    np.array(model.forecast(ahead[-1]))[ahead - 1] - case.values[rows]
                )
        return np.abs(next_row).mean(), np.abs(next_cycle).mean()

    fits = {degree: {} for degree in SEASONAL_DEGREES}  # shared by the alphas
    forms = (False, True) if case.values.min() > 0 else (False,)
    families = {
        "naive": [Repeat(1)],
        "exponential smoothing": [Smoothed(alpha) for alpha in ALPHAS],
        "seasonal naive": [Repeat(period) for period in case.grid_periods],
        "Holt–Winters": holt_winters_grid(case, forms),
        "rolling MSTL": [
            RollingMstl(case.grid_periods, alpha, degree, fits[degree])
            for alpha, degree in itertools.product(ALPHAS, SEASONAL_DEGREES)
        ],
    }
    return {name: np.nanmin(list(map(replay, models)), axis=0) for name, models in families.items()}
