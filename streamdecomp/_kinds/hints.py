"""Whether a feed that was given as a gauge plainly is something else."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core.layout import HUGE

FEWEST_ROWS = 40
_FEWEST_RISES, _FEWEST_RUNNING = 60, 200
"""A total that never stands still needs more rows to be told from steady growth."""
_COUNTER = (
    "the values never fall, like a running total; "
    'if they are one, give kind="counter" to decompose its rate'
)
_ON_CHANGE = (
    "the rows come unevenly and never repeat a value, as if sent only on change; "
    'if each value holds until the next row, give kind="on_change"'
)


def hint_for(times: Floats, values: Floats) -> str | None:
    """A sentence that names the kind which these sorted rows seem to be, if any."""
    gaps, values = np.diff(times), values.clip(-HUGE, HUGE)
    if not gaps.all():
        gaps, values = gaps[gaps > 0], values[np.append(True, gaps > 0)]
    if len(values) < FEWEST_ROWS:
        return None
    steps = np.diff(values)
    if _counts_up(gaps, steps, values):
        return _COUNTER
    return _ON_CHANGE if steps.all() and _would_have_repeated(gaps, values) else None


def _counts_up(gaps: Floats, steps: Floats, values: Floats) -> bool:
    """It falls only to restart, and its rate goes up and down, as that of a ramp does not."""
    falls = np.flatnonzero(steps < 0)
    if len(falls) > len(steps) / 20 or (steps > 0).sum() < _FEWEST_RISES or values.min() < 0:
        return False
    if len(steps) < _FEWEST_RUNNING and steps.all():
        return False
    if (values[falls + 1] > values[falls] / 10).any():
        return False
    gaps, steps = gaps[steps >= 0], steps[steps >= 0]
    rate, changes = steps.sum() / gaps.sum(), np.diff(steps / gaps)
    both_ways = min(changes[changes > 0].sum(), -changes[changes < 0].sum())
    # A steady rise that is read in whole ticks is never more than a tick off its pace.
    sizes = np.diff(np.sort(np.r_[0, steps]))
    tick = sizes[sizes > 1e-6 * steps.max()].min(initial=math.inf)
    return bool(both_ways > rate and np.mean(np.abs(steps - rate * gaps) > 1.5 * tick) > 0.02)


def _would_have_repeated(gaps: Floats, values: Floats) -> bool:
    """Whether the gaps are uneven, and the values so few that a gauge would have repeated one."""
    gaps = np.sort(gaps)
    short, usual, long = (gaps[len(gaps) * share // 100] for share in (15, 50, 85))
    if long <= 1.5 * short and gaps[-5] <= 20 * usual:
        return False
    repeats = np.searchsorted(ranked := np.sort(values), ranked, "right") - np.arange(len(values))
    alike = 2 * float((repeats - 1).sum()) / (len(values) * len(gaps))
    surprise = -len(gaps) * math.log1p(-alike)  # minus the log of the chance of no repeat
    return bool(surprise > (5 if long > 8 * usual else 10))
