"""Between refits, the components of estimators that the kernels do not run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._fitting.curves import checked, evaluate
from streamdecomp._fitting.link import factors
from streamdecomp._model.engine import Engine
from streamdecomp._time.calendar import cycles_of
from streamdecomp.seasonal._harmonic import HarmonicCurve


def fill_seasonals(engine: Engine, lines: Floats) -> None:
    """Write these estimators' parts into lines, before the kernel reads them."""
    wall = lines[:, w.TIME] + lines[:, w.OFFSET]
    for p, curve in enumerate(engine.curves.seasonals):
        if curve is not None:
            lines[:, w.PARTS + p] = evaluate(curve, cycles_of(wall, engine.options.periods[p]))


def fill_lone(engine: Engine) -> bool:
    """`fill_seasonals` for the engine's own line, if all curves have a quick way. Says if so."""
    line = engine.line
    for p, curve in enumerate(engine.curves.seasonals):
        if curve is not None:
            period = engine.options.periods[p]
            if period.months or type(curve) is not HarmonicCurve:
                return False
            line[w.PARTS + p] = curve._at(cycles_of(line[w.TIME] + line[w.OFFSET], period))
    return engine.curves.trend is None


def fill_trend(engine: Engine, lines: Floats, learned: bool) -> None:
    """Replace the tracker's trend in answered lines. Late and held rows keep it.

    So do the rows after a level shift, until the next refit: the curve may have moved already.
    """
    curve, status = engine.curves.trend, lines[:, w.STATUS]
    if curve is None:
        return
    chosen = np.flatnonzero((status != w.LATE) & (status != w.HELD) & (lines[:, w.MOVED] == 0))
    shifts = engine.curves.shifted
    if link := engine.curves.link:
        if len(chosen):
            logs = evaluate(curve, lines[chosen, w.TIME]) + shifts
            lines[chosen, w.TREND] = factors(logs + link.centre)
        return
    if not (learned and hasattr(curve, "follow")):
        if len(chosen):
            lines[chosen, w.TREND] = evaluate(curve, lines[chosen, w.TIME]) + shifts
        return
    missing = status[chosen] == w.MISSING
    for run in np.split(chosen, np.flatnonzero(np.diff(missing)) + 1) if len(chosen) else ():
        times = lines[run, w.TIME]
        if status[run[0]] == w.MISSING:
            trend = evaluate(curve, times)
        else:
            trust = (status[run] != w.OUTLIER).astype(np.float64)
            values = np.where(trust > 0, lines[run, w.VALUE], lines[run, w.EXPECTED])
            values = np.clip(values, -w.HUGE, w.HUGE) - shifts
            values -= lines[run, w.SEASONAL] + lines[run, w.EFFECT]
            trend, curve = curve.follow(times, values, trust)
        lines[run, w.TREND] = checked(trend, len(run), curve) + shifts
    engine.curves = replace(engine.curves, trend=curve)
