"""The log link: the mean is trend × seasonal × effect, and the errors are added to it.

It is fitted by local scoring, as in section 6.5 of Hastie and Tibshirani (1990), *Generalized
Additive Models*: each pass of the iteration is given, on the log scale, the working values and
weights of a step of iteratively reweighted least squares. No log of a value is taken, so zeros are
fine. With parametric estimators the result is that of a generalized linear model.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._fitting.problem import Problem
from streamdecomp._state.records import Records
from streamdecomp._state.storable import storable

_LONGEST_STEP = 3.0
"""On the log scale. Holding a step back changes the path of the iteration, but not its end."""
_LARGEST_LOG = math.log(w.HUGE)
_FAINTEST = 1e-3
"""The least mean, as a share of the least positive value. Zeros alone would drive it to 0."""
_FAINT_FACTOR = 0.02
"""Factors under this share of their mean count as that much in their geometric mean."""


@storable("log_fit")
@dataclass(frozen=True)
class LogFit:
    """What ties a fit on the log scale to the level, which is the mean over a cycle."""

    mean: float = 1.0
    """Of the factors as they were fitted."""
    centre: float = 0.0
    """What the reported factors' logs lie below the fitted ones."""
    level: float = 0.0
    """At the last row."""
    deviation: float = 1.0
    """Of the `standardized` residuals."""

    def trend(self, level: Floats) -> Floats:
        """The trend that is reported for a level."""
        return np.maximum(level, 0.0) * (math.exp(self.centre) / self.mean)

    def present(self, lines: Floats, seasons: Records) -> None:
        """Turn lines with a level, and the fitted logs as parts, into those to report."""
        lines[:, w.TREND] = self.trend(lines[:, w.TREND])
        if len(seasons):
            lines[:, w.PARTS + seasons[0]["order"]] -= self.centre


def factors(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))


def standardized(family: str, values: Floats, means: Floats) -> Floats:
    """Residuals whose size does not depend on the mean: for counts, by Anscombe's square root."""
    if family == "poisson":
        values, means = 2 * np.sqrt(values + 0.375), 2 * np.sqrt(means + 0.375)
    return values - means


class LocalScoring:
    """The log link's share of one fit. The iteration works on `logs`, a twin of the problem."""

    def __init__(self, problem: Problem, family: str) -> None:
        self._problem, self._family, self._values = problem, family, problem.work[w.W_VALUE].copy()
        self.logs = replace(problem, work=problem.work.copy())
        self.fit = LogFit()
        self._jumps, self._means = problem.work[w.W_JUMP].copy(), np.zeros(len(self._values))
        self._floor = _FAINTEST * float(np.min(self._values, where=self._values > 0, initial=1.0))
        self._ceiling = math.exp(_LONGEST_STEP) * max(float(self._values.max()), self._floor)

    def start(self, driven: Floats | float) -> None:
        """Begin with a flat trend under the factors that are known."""
        work = self.logs.work
        weights = (work[w.W_TRUST] + 1e-300) * work[w.W_MASS]
        level = weights @ self._values / (weights @ factors(work[w.W_SEASONAL] + driven))
        work[w.W_TREND] = math.log(max(level, self._floor))

    def linearize(self, driven: Floats | float) -> tuple[Floats, Floats]:
        """The working values and weights at the present fit. `driven` is the drivers' share."""
        work, values = self.logs.work, self._values
        means = self._means = self._mean(driven)
        slopes = np.maximum(means, np.abs(values) / _LONGEST_STEP)
        weights = slopes if self._family == "poisson" else slopes / self._ceiling * means
        for i in np.flatnonzero(self._jumps):  # their sizes were measured on the level
            before = max(float(factors(work[w.W_TREND, i - 1])) * self.fit.mean, self._floor)
            work[w.W_JUMP, i] = math.log1p(max(self._jumps[i] / before, -0.99)) or 1e-300
        trusted = weights[work[w.W_TRUST] >= work[w.W_TRUST].max() / 2]
        working = np.maximum(np.log(means) + (values - means) / slopes, math.log(self._floor))
        weights = weights / trusted.mean()
        for row in (w.W_MASS, w.W_SPACING):
            work[row] = self._problem.work[row] * weights
        return working, weights

    def end_pass(self, driven: Floats | float, tolerance: float, weigh: bool) -> bool:
        """Update the robustness weights if asked. Says whether the means have settled."""
        work, means = self.logs.work, self._mean(driven)
        sizes = np.abs(standardized(self._family, self._values, means))
        rough = w.SD_PER_MAE * float(np.average(sizes, weights=work[w.W_TRUST] + 1e-300))
        deviation = w.SD_PER_MAE * float(np.minimum(sizes, tune.CLIP * rough).mean())
        deviation = max(
            deviation, 1e-6 * float(means.mean()) if self._family != "poisson" else 1e-6
        )
        moved = np.abs(standardized(self._family, means, self._means)).mean() / deviation
        if weigh:
            # Many zeros make counts look steadier than Poisson's law lets them be.
            least = 1.0 if self._family == "poisson" else self._problem.stream["noise"]["least"]
            beyond = sizes / max(deviation, least) - tune.FULL_WEIGHT
            beyond = np.clip(beyond / (tune.NO_WEIGHT - tune.FULL_WEIGHT), 0.0, 1.0)
            trust = np.maximum((1 - beyond**2) ** 2, 0.01 * (self._jumps != 0))
            moved += np.abs(trust - work[w.W_TRUST]).mean()
            work[w.W_TRUST] = trust
        shape = factors(work[w.W_SEASONAL])
        mean = float(np.average(shape, weights=self._problem.work[w.W_SPACING]))
        faint = np.maximum(math.log(_FAINT_FACTOR * mean) - work[w.W_SEASONAL], 0.0)
        level = float(np.clip(factors(work[w.W_TREND, -1]) * mean, 0.0, self._ceiling))
        self.fit = LogFit(mean, float(faint.mean()), level, deviation)
        return bool(moved <= 0.1 * tolerance)

    def write_back(self, driven: Floats | float) -> None:
        """Give the problem the same fit as a sum: a level, and what the factors add to it."""
        work, logs = self._problem.work, self.logs.work
        undriven = self._mean(0.0)
        work[w.W_TREND] = np.minimum(factors(logs[w.W_TREND]) * self.fit.mean, self._ceiling)
        work[w.W_SEASONAL], work[w.W_TRUST] = undriven - work[w.W_TREND], logs[w.W_TRUST]
        work[w.W_VALUE] = self._values - (self._mean(driven) - undriven)

    def _mean(self, driven: Floats | float) -> Floats:
        logs = self.logs.work[w.W_TREND] + self.logs.work[w.W_SEASONAL] + driven
        return np.clip(factors(logs), self._floor, self._ceiling)
