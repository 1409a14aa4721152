"""The sinusoids in an unevenly spaced series, strongest first.

The spectrum is searched an octave at a time. In each, slower movements are filtered out, so that
neither a trend nor its leakage through the sampling pattern can make a peak. The highest peak of
the Lomb–Scargle periodogram then counts only if the separate cycles agree on it, which asks nothing
of the colour of the noise. Each line is subtracted before the next is sought, and takes its
aliases with it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamdecomp._base.arrays import Floats

FEWEST_CYCLES = 2.9
_BINS = 10
"""Bins to the longest cycle of an octave."""
_MOST_LINES = 24
_FALSE_ALARMS = 5e-5
"""The chance, for one octave or one favoured frequency, that noise passes for a line."""
_FAINTEST = 0.02
"""The least amplitude that counts, as a share of the largest."""


class Line(NamedTuple):
    frequency: float
    amplitude: float
    error: float
    """The standard error of the frequency."""


def find_lines(
    times: Floats, values: Floats, highest: float, favoured: Sequence[float]
) -> list[Line]:
    """The lines up to the frequency `highest`. Times are sorted, and start at 0.

    A `favoured` frequency was named beforehand, so it needs less evidence than one searched for,
    and less again if its harmonics are there too.
    """
    lowest = FEWEST_CYCLES / times[-1]
    if highest <= lowest:
        return []
    edges = np.geomspace(lowest, highest, math.ceil(math.log2(highest / lowest)) + 1)
    octaves = [_Octave(times, low, high, favoured) for low, high in itertools.pairwise(edges)]
    for octave in octaves:
        for frequency in octave.favoured:
            harmonics = itertools.product((2 * frequency, 3 * frequency), octaves)
            chances = [other.chance(values, f) for f, other in harmonics if other.holds(f)]
            if math.prod(chances) < 1e-3:
                octave.favoured[frequency] = 0.025
    floor = 1e-4 * float(np.std(values))
    lines: list[Line] = []
    best = [octave.best_line(values, floor) for octave in octaves]
    stale: set[int] = set()
    while len(lines) < _MOST_LINES:
        # An alias can be as strong as its line, so the slower of two near equals goes first.
        ranks = [line.amplitude * 0.97**i if line else 0.0 for i, line in enumerate(best)]
        top = int(np.argmax(ranks))
        line = best[top]
        if line is not None and top not in stale:
            lines.append(line)
            values = values - octaves[top].wave(values, line.frequency)
            floor = max(floor, _FAINTEST * line.amplitude)
            stale = set(range(len(octaves)))
        elif stale:
            for i in list(stale) if line is None else [top]:
                best[i] = octaves[i].best_line(values, floor)
                stale.remove(i)
        else:
            break
    return lines


def chance_of(times: Floats, values: Floats, frequency: float) -> float:
    """How often noise would show one frequency as clearly. Times are sorted, and start at 0."""
    return _Octave(times, frequency / 1.5, frequency * 1.5, ()).chance(values, frequency)


class _Octave:
    """A band of frequencies, and the series averaged into bins that suit it."""

    def __init__(self, times: Floats, low: float, high: float, favoured: Sequence[float]) -> None:
        self.rows, self.low, self.high, self.span = times, low, high, float(times[-1])
        self.favoured = {frequency: 0.2 for frequency in favoured if self.holds(frequency)}
        """How many trials each counts as."""
        self.width = 1 / (_BINS * low)
        self.bins, self.starts, self.counts = np.unique(
            (times / self.width).astype(np.intp), return_index=True, return_counts=True
        )
        self.times = self._average(times)
        self.weights = np.minimum(self.counts / np.median(self.counts), 1.0)
        self.place = self.times / self.width
        self.mass = self._blur(np.ones(len(self.bins)))
        self.centre = self._blur(self.place) / self.mass
        self.spread = self._blur(self.place**2) / self.mass - self.centre**2 + 0.01

    def holds(self, frequency: float) -> bool:
        return self.low <= frequency <= self.high

    def chance(self, values: Floats, frequency: float) -> float:
        """How often noise would show this frequency as clearly."""
        return self._test(self._high_pass(self._average(values)), frequency)[2]

    def best_line(self, values: Floats, floor: float) -> Line | None:
        """The strongest line in the band, if there is one beyond doubt."""
        if len(self.bins) < 8:
            return None
        fast = self._high_pass(self._average(values))
        if np.std(fast) <= floor / 2:
            return None
        peak = self._peak(fast)
        searched = 2 * (self.high - self.low) * self.span
        # The test's far tail is too thin on patterned sampling. Many cycles can afford a margin.
        searched *= min(max((peak * self.span / 8) ** 2, 1), 50)
        tried = [(peak, searched)] if peak * self.span >= FEWEST_CYCLES else []
        tried += self.favoured.items()
        for frequency, trials in tried:
            amplitude, ratio, chance = self._test(fast, frequency)
            if chance * trials < _FALSE_ALARMS and amplitude > floor:
                # The Cramér–Rao bound, with the noise that the cycles' disagreement shows.
                error = 1 / (2 * math.pi * np.std(self.times) * math.sqrt(2 * ratio))
                return Line(frequency, amplitude, float(error))
        return None

    def wave(self, values: Floats, frequency: float) -> Floats:
        """The sinusoid of this frequency that fits best, at every row."""
        _, coefficients = self._regress(self._high_pass(self._average(values)), frequency)
        return coefficients @ self._sinusoids(frequency)

    def _average(self, values: Floats) -> Floats:
        means: Floats = np.add.reduceat(values, self.starts) / self.counts
        return means

    def _blur(self, binned: Floats) -> Floats:
        from scipy.ndimage import gaussian_filter1d

        grid = np.bincount(self.bins, self.weights * binned)
        blurred: Floats = gaussian_filter1d(grid, _BINS / 2, mode="constant")[self.bins]
        return blurred

    def _high_pass(self, binned: Floats) -> Floats:
        """What two rounds of local linear smoothing leave."""
        for _ in range(2):
            mean = self._blur(binned) / self.mass
            slope = (self._blur(binned * self.place) / self.mass - mean * self.centre) / self.spread
            binned = binned - mean - slope * (self.place - self.centre)
        return binned

    def _peak(self, fast: Floats) -> float:
        """Where the periodogram is highest. An FFT of the bins says where it is worth computing."""
        from scipy.fft import next_fast_len, rfft, rfftfreq
        from scipy.signal import lombscargle

        def power(frequencies: Floats) -> Floats:
            return np.ravel(
                lombscargle(self.times, fast, 2 * np.pi * frequencies, weights=self.weights)
            )

        def explained(frequencies: Floats) -> Floats:
            fits = (self._regress(fast, frequency) for frequency in frequencies)
            return np.array([self.weights @ (c @ design) ** 2 for design, c in fits])

        size = next_fast_len(4 * int(self.bins[-1] + 1))
        grid = rfftfreq(size, self.width)
        rough = np.abs(rfft(np.bincount(self.bins, self.weights * fast), size))
        inside = np.flatnonzero((grid >= self.low - grid[1]) & (grid <= self.high + grid[1]))
        shortlist = grid[inside[np.argsort(rough[inside])[-8:]]]
        peak = float(shortlist[power(shortlist).argmax()])
        # Over few cycles the filter bends the ends of a sinusoid, and that would shift the peak.
        exact = explained if peak * self.span < 30 else power
        for reach, height in ((grid[1], power), (grid[1] / 3, exact)):
            left, middle, right = height(peak + reach * np.array([-1.0, 0.0, 1.0]))
            if (bend := 2 * middle - left - right) > 0:
                peak += reach * float(np.clip((right - left) / (2 * bend), -2, 2))
        return peak

    def _sinusoids(self, frequency: float) -> Floats:
        angles = 2 * np.pi * frequency * self.rows
        return np.array([np.cos(angles), np.sin(angles)])

    def _regress(self, fast: Floats, frequency: float) -> tuple[Floats, Floats]:
        """A cosine and a sine, binned and filtered as the values were, and their coefficients."""
        design = np.array([self._high_pass(self._average(x)) for x in self._sinusoids(frequency)])
        weighted = design * self.weights
        inverse = np.linalg.pinv(weighted @ design.T, rtol=1e-3, hermitian=True)
        return design, inverse @ (weighted @ fast)

    def _test(self, fast: Floats, frequency: float) -> tuple[float, float, float]:
        """The amplitude that the rows show, its F ratio, and the chance of that ratio in noise.

        The ratio sets the sum of the cycles' Fourier coefficients against their scatter.
        """
        from scipy.special import fdtrc

        design, coefficients = self._regress(fast, frequency)
        fitted = coefficients @ design
        weighted = design * self.weights
        count = max(round(self.span * frequency), 3)
        cycle = np.minimum((self.times / self.span * count).astype(np.intp), count - 1)
        scores = np.array([np.bincount(cycle, x * (fast - fitted)) for x in weighted])
        shares = np.bincount(cycle, (weighted * design).sum(axis=0))
        if not shares.any():
            return 0.0, 0.0, 1.0
        cycles = shares.sum() ** 2 / (shares**2).sum()
        signal = float(np.sum((weighted @ fast) ** 2))
        scatter = scores @ scores.T + 1e-12 * signal * np.eye(2)
        if cycles < 2 or signal == 0:
            return 0.0, 0.0, 1.0
        # Where only some phases are seen, the two coefficients move as one (Satterthwaite).
        freedom = np.trace(scatter) ** 2 / (scatter**2).sum()
        ratio = signal / np.trace(scatter) * (cycles - 1) / cycles
        amplitude = math.sqrt(2 * np.average(fitted**2, weights=self.weights))
        return amplitude, ratio, float(fdtrc(freedom, freedom * (cycles - 1), ratio))
