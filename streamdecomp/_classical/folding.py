"""A quick review of a stream's periods, by epoch folding.

The series is cut into cycles of a candidate period, and each cycle gets its Fourier coefficients.
The period counts if the cycles agree on them, by an F test that asks nothing of the colour of the
noise. Candidates are the periods in use, the calendar's, and the peaks of a periodogram. This
takes about a hundredth of the time of `detect_periods`, and needs a cycle or two more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._classical.lines import Line, chance_of
from streamdecomp._classical.periods import rounded
from streamdecomp._core.layout import HUGE
from streamdecomp._time.durations import DAY

_FEWEST_CYCLES, _CYCLES_TO_DROP, _MOST_CYCLES = 3, 8, 32
_ADD, _KEEP = 1e-4, 0.02
"""The chance in noise below which a period is added, and below which one in use is kept."""
_FAINTEST, _SIDEBAND = 0.01, 0.1
"""The least variance of a period off the calendar, as a share of the strongest period's; and of
one that lies beside a low harmonic of another, where a change in that one's shape would show."""
_DRIFT = 0.001
"""By what share a period must be off to be corrected."""
_CALENDAR = 0.5
"""A period of the calendar is preferred if it explains this share of what a nearby one does."""
_MOST_CELLS, _MOST_PEAKS, _FEW_ROWS = 4096, 4, 12


class Grid:
    """Sorted rows, interpolated to even steps that end at the newest.

    Interpolation keeps a trend from leaking into the spectrum through the pattern of the gaps.
    """

    def __init__(self, times: Floats, values: Floats) -> None:
        gaps = np.sort(times[1:] - times[:-1])
        gaps = gaps[gaps > 0]
        self.step = float(max(gaps[len(gaps) // 7], gaps[: len(gaps) * 49 // 50].mean() / 3))
        self.rows = times - times[-1]
        cells = min(int(-self.rows[0] / self.step + 1e-6) + 1, _MOST_CELLS)
        self.times = np.arange(1 - cells, 1) * self.step
        self.span = cells * self.step
        self.row_values = _tamed(values)
        self.values = np.interp(self.times, self.rows, self.row_values)
        self.strongest = 0.0
        """The variance of the strongest shape that has been taken out."""

    def shows(self, period: float) -> bool:
        return 1.98 * self.step <= period <= self.span / _FEWEST_CYCLES * 1.001

    def take_out(self, fold: Fold) -> None:
        shape = np.fft.irfft(np.append(0, fold.mean), fold.points) * fold.points
        phases = np.arange(1 - fold.points, 1) * (fold.period / fold.points)
        self.values = self.values - np.interp(self.times, phases, shape, period=fold.period)
        self.strongest = max(self.strongest, fold.variance)

    def peaks(self) -> Iterator[float]:
        """The periods at which the periodogram stands far above its surroundings, best first."""
        y = self.values - self.values.mean()
        keep = math.sqrt(max(y[1:] @ y[:-1] / (y @ y or 1.0), 0.0))
        white = y[1:] - keep * y[:-1]  # prewhitened, in place of a taper
        size = 1 << (5 * len(y) // 2).bit_length()
        power = np.abs(np.fft.rfft(white - white.mean(), size)) ** 2
        starts = [1]
        while starts[-1] < len(power):
            starts.append(starts[-1] + max(starts[-1] // 2, 12 * size // len(y)))
        edges = np.array([*starts[: max(len(starts) - 2, 1)], len(power)])
        logs = np.add.reduceat(np.log(power + 1e-300), edges[:-1]) / (edges[1:] - edges[:-1])
        bins = np.flatnonzero(power > 3 * math.log(len(y)) * math.exp(logs.min()))
        usual = np.exp(np.interp(bins, (edges[:-1] + edges[1:]) / 2, logs))
        beside = np.maximum(power[bins - 1], power[np.minimum(bins + 1, len(power) - 1)])
        bins = bins[power[bins] >= np.maximum(beside, 3 * math.log(len(y)) * usual)]
        bins = bins[bins * len(y) >= _FEWEST_CYCLES * size]
        gain = 1 + keep**2 - 2 * keep * np.cos(2 * np.pi * bins / size)
        # A pulse's harmonics are about equal, so the slower of two near equals goes first.
        ranks = power[bins] / gain / np.sqrt(bins)
        yield from (size * self.step / bins[np.argsort(-ranks)]).tolist()


class Fold:
    """The newest cycles of one period, and how well they agree on each harmonic."""

    def __init__(self, grid: Grid, period: float) -> None:
        self.period, self.points = period, max(math.ceil(period / grid.step - 0.02), 2)
        count = int(grid.span / period * 1.001)
        count = max(min(count, max(_MOST_CYCLES, 256 // self.points)), 2)
        times = np.arange(1 - count * self.points, 1) * (period / self.points)
        values = np.interp(times, grid.times, grid.values)
        cycles = _high_pass(_high_pass(values, self.points), self.points).reshape(count, -1)
        rows = np.diff(np.searchsorted(grid.rows, (np.arange(-count, 1) + 1e-6) * period))
        seen = rows >= max(rows.max() / 8, 1)
        self.cycles, cycles = np.flatnonzero(seen), cycles[seen]
        # A cycle with a level shift or a burst in it counts no more than a usual one.
        sizes = np.sqrt((cycles**2).mean(axis=1)) + 1e-12
        cycles *= np.minimum(1.5 * np.sort(sizes)[len(sizes) // 2] / sizes, 1)[:, None]
        self.coefficients = np.fft.rfft(cycles)[:, 1:] / self.points
        self.mean = self.coefficients.mean(axis=0)
        self.harmonics = np.arange(1, len(self.mean) + 1)
        self.power = np.abs(self.mean) ** 2
        self.variance = 2 * float(self.power[:24].sum())

    def chance(self, tested: NDArray[np.bool_]) -> float:
        """How often noise would agree as well on the first three `tested` harmonics, or on any."""
        count = len(self.cycles)
        if count < _FEWEST_CYCLES or not tested.any():
            return 1.0
        scatter = _scatter(self.coefficients - self.mean)
        # Minus the log of the tail of F(2, 2 (count - 1)). The fastest harmonic may have no sine.
        surprise = (count - 1) * np.log1p(count * self.power / scatter)
        surprise[-1] /= 2 - self.points % 2
        surprise = surprise[tested]
        total, terms = float(surprise[:3].sum()), min(len(surprise), 3)
        fisher = math.exp(-total) * sum(total**j / math.factorial(j) for j in range(terms))
        ranks = np.arange(1, len(surprise) + 1)
        return min(fisher, float((np.exp(-surprise) * (1 + ranks) ** 2).min()))

    def drift(self) -> tuple[float, float]:
        """By what share the cycles come faster than the period has it, and the standard error."""
        slopes = 2j * np.pi * np.outer(self.cycles - self.cycles.mean(), self.harmonics * self.mean)
        errors, sizes = self.coefficients - self.mean, _scatter(slopes)
        moves = (slopes.conj() * errors).real.sum(axis=0)
        freedom = max(len(self.cycles) - 1.5, 0.5)
        noise = np.maximum(_scatter(errors) - moves**2 / sizes, 1e-20) / freedom
        weights = (len(self.cycles) * self.power > 4 * noise) / noise
        weights[12:] = 0.0
        information = float(weights @ sizes) + 1e-20
        return float(weights @ moves) / information, (2 * information) ** -0.5


def review_periods(
    grid: Grid, periods: Sequence[float], calendar: Sequence[float], band: tuple[float, float]
) -> list[float]:
    """The periods to use from now on. Only those within `band` are added, corrected or dropped."""
    kept: list[float] = []
    # Each is taken out before the next is tested: the calendar's first, as they explain most.
    named = sorted(periods, key=lambda period: (period not in calendar, period))
    named += [period for period in calendar if period not in periods]
    for period in named:
        used, ours = period in periods, band[0] < period <= band[1]
        if not grid.shows(period) or not (used or ours) or _near(period, kept, grid):
            kept += [period] * (used and not _near(period, kept, grid))
            continue
        fold = Fold(grid, period)
        chance = _chance(grid, fold, _own_harmonics(fold, kept, named=not used))
        # An outage leaves too few cycles to speak against a period.
        spared = used and (not ours or len(fold.cycles) < _CYCLES_TO_DROP)
        if used and not spared and chance >= _KEEP and period in calendar:
            chance = _slow_chance(grid, fold)  # a second opinion, before it is dropped
        if spared or (chance < (_KEEP if used else _ADD) and fold.variance > 1e-8):
            grid.take_out(fold := _corrected(grid, fold, calendar) if ours else fold)
            kept.append(fold.period)
    tries = 0
    for period in grid.peaks():
        if not band[0] < period <= band[1] or _near(period, kept, grid, harmonics=12):
            continue
        fold = _corrected(grid, Fold(grid, period), calendar, named=False)
        trials = 10 * grid.span / period
        sure = fold.chance(fold.harmonics == 1) * trials < _ADD
        beside = any(abs(p / period - min(max(round(p / period), 1), 4)) < 0.25 for p in kept)
        strong = fold.variance > max((_SIDEBAND if beside else _FAINTEST) * grid.strongest, 1e-8)
        if sure and strong and not _near(fold.period, kept, grid):
            grid.take_out(fold)
            kept.append(fold.period)
        if (tries := tries + 1) == _MOST_PEAKS:
            break
    return sorted(period for period in kept if not _part_of(period, kept))


def _chance(grid: Grid, fold: Fold, tested: NDArray[np.bool_]) -> float:
    """Where a cycle has only a few rows, interpolation blurs it. A slower test then has a say."""
    chance, rows = fold.chance(tested), len(grid.rows)
    sparse = rows < min(0.8 * len(grid.times), _FEW_ROWS * grid.span / fold.period)
    if sparse and tested[0] and _ADD < chance < 0.1:
        return min(chance, _slow_chance(grid, fold))
    return chance


def _slow_chance(grid: Grid, fold: Fold) -> float:
    """The test of `detect_periods`, on the rows themselves."""
    return chance_of(grid.rows - grid.rows[0], grid.row_values, 1 / fold.period)


def _corrected(grid: Grid, fold: Fold, calendar: Sequence[float], named: bool = True) -> Fold:
    """The fold at the period that the cycles' drift points to, as a person would name it."""
    drift, error = fold.drift()
    if named and abs(drift) < max(5 * error, _DRIFT):
        return fold
    period = fold.period / (1 + min(max(drift, -0.1), 0.1))
    units = [*((DAY, 3600.0, 60.0) if calendar else ()), grid.step]
    period = rounded(Line(1 / period, 0.0, error / period), grid.span, units)
    fold = Fold(grid, period) if grid.shows(period) else fold
    nearby = (Fold(grid, p) for p in calendar if abs(period / p - 1) < 0.1 and grid.shows(p))
    return next((each for each in nearby if each.variance > _CALENDAR * fold.variance), fold)


def _own_harmonics(fold: Fold, kept: Sequence[float], named: bool) -> NDArray[np.bool_]:
    """The harmonics that speak for this period, and not for a shorter one."""
    repeats = [fold.period / period for period in kept if period < fold.period]
    if named and fold.power[0] < fold.power.max() / 4:
        repeats.append(int(fold.power.argmax()) + 1)
    own = np.ones(len(fold.harmonics), bool)
    for count in repeats:
        own &= np.abs((fold.harmonics + count / 2) % count - count / 2) > 0.1
    return own


def _part_of(period: float, periods: Sequence[float]) -> bool:
    """Whether the period is a low harmonic of another, whose shape then holds it."""
    ratios = (other / period for other in periods)
    return any(1.5 < ratio < 6.5 and abs(round(ratio) / ratio - 1) < 0.02 for ratio in ratios)


def _near(period: float, periods: Sequence[float], grid: Grid, harmonics: int = 1) -> bool:
    """Whether the period is no more than a change in the size or timing of one of these."""
    for other in periods:
        k = min(max(round(other / period), 1), harmonics)
        reach = min(max(0.025 / period, 2 / grid.span), 0.3 / other)
        if abs(1 / period - k / other) < reach:
            return True
    return False


def _tamed(values: Floats) -> Floats:
    """The values on a scale of about 1. Wild ones are pulled in, the more the commoner they are.

    So they cannot drown the rest, and yet one busy row in each cycle still shows.
    """
    ranked = np.clip(np.sort(values), -HUGE, HUGE)
    low, middle, high = ranked[[len(values) // 10, len(values) // 2, -1 - len(values) // 10]]
    reach = high - low or (ranked[-3] - ranked[2]) or ranked[-1] - ranked[0] or 1.0
    wild = np.count_nonzero((values < low - reach) | (values > high + reach)) + 1
    margin = reach * min(0.3 * math.sqrt(len(values) / wild), 10)
    tamed: Floats = (np.clip(values, low - margin, high + margin) - middle) / reach
    return tamed


def _high_pass(values: Floats, points: int) -> Floats:
    """The values less their moving mean over one cycle, which goes straight on at the ends."""
    totals = np.cumsum(values)
    means = (totals[points:] - totals[:-points]) / points
    lag, head = min(points, len(means) - 1), (points + 1) // 2
    before = means[0] - (means[lag] - means[0]) / lag * np.arange(head, 0, -1)
    after = means[-1] + (means[-1] - means[-1 - lag]) / lag * np.arange(1, points - head + 1)
    rest: Floats = values - np.concatenate([before, means, after])
    return rest


def _scatter(coefficients: NDArray[np.complex128]) -> Floats:
    squares: Floats = (coefficients.real**2 + coefficients.imag**2).sum(axis=0) + 1e-20
    return squares
