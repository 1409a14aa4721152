"""The two-sided decomposition of a stored series."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._core.shapes import TABLES
from streamdecomp._core.window import ROW, offsets_of
from streamdecomp._fitting import breaks
from streamdecomp._fitting.curves import Curves, evaluate, part_at
from streamdecomp._fitting.drivers import Driven, drive
from streamdecomp._fitting.iteration import Iteration
from streamdecomp._fitting.knots import SAMPLE, place_knots, sorted_steps, warn_if_sparse
from streamdecomp._fitting.link import factors
from streamdecomp._fitting.method import Method
from streamdecomp._fitting.problem import Problem, anchor, new_seasons, new_streams
from streamdecomp._fitting.report import status_of
from streamdecomp._fitting.selection import tune_shapes
from streamdecomp._state.records import Records

_ROUGH, _EXACT = 1e-2, 1e-7
"""Tolerances, in deviations of the residual."""


def fit_lines(method: Method, lines: Floats, x: Floats, most: int) -> tuple[float, Curves, Driven]:
    """Give lines, whose regressors are `x`, their trend, parts and status.

    Returns the residual's deviation, the curves, and the lines' effects.
    """
    valid = np.flatnonzero(np.isfinite(lines[:, w.VALUE]))
    order = valid[np.argsort(lines[valid, w.TIME], kind="stable")]
    rows = _as_rows(method, lines[order])
    problem, curves = _fit(method, rows, x[order] if method.driven else None, most)
    _fill_in(method, problem, curves, lines, order)
    wall, shapes = lines[:, w.TIME] + lines[:, w.OFFSET], (problem.seasons, problem.tables)
    deviation = curves.link.deviation if curves.link else problem.deviation
    return deviation, curves, drive(method, curves, shapes, wall, x)


def _as_rows(method: Method, lines: Floats) -> Records:
    if not len(lines):
        raise ValueError("there is no row with a value to decompose")
    times, steps = lines[:, w.TIME], sorted_steps(lines[:, w.TIME])
    spacing = float(steps[len(steps) // 2]) if len(steps) else 0.0
    for period in method.periods:
        if (cycles := (times[-1] - times[0] + spacing) / period.length) < 1.98:
            raise ValueError(
                f"the rows span {cycles:.2g} cycles of the period {period}, but two are needed; "
                "give more rows, or a shorter period"
            )
    warn_if_sparse(method.periods, spacing)
    rows = np.zeros(len(lines), ROW)
    rows["time"], rows["minutes"], rows["mass"] = times, np.rint(lines[:, w.OFFSET] / 60), 1.0
    rows["value"] = np.clip(lines[:, w.VALUE], -w.HUGE, w.HUGE)
    rows["trust"] = 1.0 - breaks.absurd(rows["value"]) if method.robust else 1.0
    return rows


def _fit(method: Method, rows: Records, x: Floats | None, most: int) -> tuple[Problem, Curves]:
    streams, seasons = new_streams(method), new_seasons(method, live=False)
    window = streams[0]["window"]
    wall, tables = rows["time"] + offsets_of(rows), np.zeros((len(seasons), TABLES, 0))
    steps = np.diff(rows["time"])
    gap = float(np.minimum(steps, 100 * np.median(steps[steps > 0])).mean()) if steps.any() else 1.0
    window["n"], window["warm"], window["gap"] = len(rows), 1, gap
    window["cycle"] = seasons["length"].max() if len(seasons) else gap * len(rows) ** 0.5
    for p, season in enumerate(seasons):
        anchor(season, wall[0])
        tables = place_knots(seasons, p, tables, wall[-SAMPLE:])
        if not season["given"]:
            fixed = getattr(method.seasonals[p], "smoothing", None)
            season["smoothing"] = fixed or season["smoothing"]
    rough = min(most // 2, 10) or 1
    for seeking_shifts in (method.robust, False):
        problem = Problem.of(streams, seasons, tables, rows)
        iterate = Iteration(problem, method, rows, None, x)
        iterate(_ROUGH, rough)
        if seeking_shifts:
            sane = rows["trust"] > 0
            residual, trend = problem.residual[sane], problem.work[w.W_TREND, sane]
            rows["jump"][sane] = breaks.level_shifts(residual, trend, problem.deviation)
        if not (seeking_shifts and rows["jump"].any()):
            break
    tune_shapes(problem, method)
    iterate(_EXACT, most - rough)
    return problem, iterate.curves


def _fill_in(
    method: Method, problem: Problem, curves: Curves, lines: Floats, order: Records
) -> None:
    """Answer every line, the missing ones too. `order` has the line of each fitted row."""
    work, times = problem.work, lines[:, w.TIME]
    if curves.trend is None:
        lines[:, w.TREND] = np.interp(times, work[w.W_TIME], work[w.W_TREND])
    elif curves.link:
        shifts = work[w.W_TREND] / factors(evaluate(curves.trend, work[w.W_TIME].copy()))
        shifts = np.interp(times, work[w.W_TIME], shifts)
        lines[:, w.TREND] = factors(evaluate(curves.trend, times.copy())) * shifts
    else:
        shifts = np.interp(times, work[w.W_TIME], np.cumsum(work[w.W_JUMP]))
        lines[:, w.TREND] = evaluate(curves.trend, times.copy()) + shifts
    lines[order, w.TREND] = work[w.W_TREND]
    wall = times + lines[:, w.OFFSET]
    for p, (season, curve) in enumerate(zip(problem.seasons, curves.seasonals, strict=True)):
        lines[:, w.PARTS + p] = part_at(season, problem.tables[p], curve, method.periods[p], wall)
    if curves.link:
        curves.link.present(lines, problem.seasons)
    lines[:, w.STATUS] = w.MISSING
    lines[order, w.STATUS] = status_of(work[w.W_TRUST], work[w.W_JUMP])
