"""A refit: Eckner's iteration over the window, and now and then a new choice of settings."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._base.phases import months_of
from streamdecomp._fitting.general import Iteration
from streamdecomp._fitting.knots import SAMPLE, place_knots, sorted_steps, warn_if_sparse
from streamdecomp._fitting.problem import Problem, anchor
from streamdecomp._fitting.tuning import tune_shapes, tune_width
from streamdecomp._kernels import blend
from streamdecomp._kernels import settle as settling
from streamdecomp._kernels.jit import unchecked
from streamdecomp._kernels.layout import SD_PER_MAE
from streamdecomp._kernels.start import FIRST_ROWS
from streamdecomp._stream.engine import Engine
from streamdecomp._stream.room import drop_old

SCHEDULED, ON_DEMAND = 0.1, 1e-3
"""The iteration stops once a pass moves the parts by less than this many deviations."""
_MOST_PASSES = 20
_REVISITS = {True: 8, False: 24}
"""About how many refits a row takes part in, at most, by whether the shape is steady."""
_settle = unchecked(settling.settle)


def refit(engine: Engine, tolerance: float) -> None:
    """Re-estimate from the window, which must hold a row."""
    state = engine.state
    drop_old(engine)
    state["least"] = SD_PER_MAE * engine.horizons[0]["scale"] if state["warm"] else 0.0
    review = state["newest"] >= state["tune_time"]
    active = np.count_nonzero(engine.seasons["knots"]) if review else 0
    spacing = _review(engine) if review else 0.0
    problem = Problem.of(engine.states, engine.seasons, engine.tables, engine.rows)
    general = None
    if not engine.compiled:
        wall = engine.window["time"] + engine.window["offset"]
        general = Iteration(problem, engine.options, wall, engine.curves)
    iterate = general or problem.iterate
    iterate(tolerance, _MOST_PASSES)
    if review and state["warm"] and state["n"] >= FIRST_ROWS:
        tune_shapes(problem, engine.options)
        iterate(tolerance, _MOST_PASSES)
        if not state["fixed_width"]:
            tune_width(problem)
    if review and np.count_nonzero(engine.seasons["knots"]) > active:
        # Errors made without this period say little about those to come.
        scale = min(engine.horizons[0]["scale"], 2 * state["noise"])
        blend.reset_nodes(state, engine.horizons, float(scale))
    if review and state["free_schedule"] and len(engine.seasons):
        _review_schedule(engine)
    if general:
        engine.curves = general.curves
    _settle(engine.states, engine.tracks, engine.seasons, engine.tables, engine.rows, problem.work)
    state["refit_time"], state["since"] = state["newest"], 0
    state["refits"] += 1
    if state["refit_months"]:
        wall = np.array([state["newest"] + engine.window[-1]["offset"]])
        state["refit_month"] = months_of(wall)[0]
    if spacing and not engine.warned:
        engine.warned = True  # even where the warning is raised as an error
        engine.warned = warn_if_sparse(engine.options.periods, spacing, 6)


def _review(engine: Engine) -> float:
    """Suit the periods, knots and horizons to the rows. Returns the usual spacing, or 0."""
    state, rows = engine.state, engine.window
    steps = sorted_steps(rows["time"])
    if len(rows) < FIRST_ROWS or not len(steps):
        return float(state["gap"]) if state["seen"] >= FIRST_ROWS else 0.0
    wall = rows["time"][-SAMPLE:] + rows["offset"][-SAMPLE:]
    spacing, fresh, waiting = float(steps[len(steps) // 2]), False, math.inf
    for p, season in enumerate(engine.seasons):
        if not season["knots"]:
            lacking = _time_to_two_cycles(rows["time"], float(season["length"]), spacing)
            if lacking > 0:
                waiting = min(waiting, lacking)
                continue
            anchor(season, wall[-1])
            fresh, state["warm"] = True, 1
            state["cycle"] = max(state["cycle"], season["length"])
        engine.tables = place_knots(engine.seasons, p, engine.tables, wall)
    _review_horizons(engine, steps, fresh)
    age, cycle = float(state["newest"] - state["first"]), float(state["cycle"])
    pause = min(age / 4, max(8 * cycle, 3000 * float(state["gap"])), waiting)
    state["tune_time"] = state["newest"] + (0.0 if fresh else pause)
    return spacing


def _review_schedule(engine: Engine) -> None:
    """Refit in each shortest cycle, but less often for a steady shape or a very long window."""
    state, shortest = engine.state, engine.seasons[engine.seasons[0]["turn"]]
    cycles = min(state["newest"] - state["first"], state["window"]) / shortest["length"]
    steady = len(engine.seasons) == 1 and shortest["half_life"] > 4
    stretch = max(int(cycles / _REVISITS[bool(steady)] + 1e-9), 1)
    state["refit_every"] = stretch * shortest["length"]
    state["refit_months"] = stretch * shortest["months"]


def _time_to_two_cycles(times: Floats, period: float, spacing: float) -> float:
    """How much more time the rows must span. An outage counts as half a cycle or so."""
    covered = float(np.minimum(np.diff(times), max(0.75 * period, 3 * spacing)).sum())
    return 1.95 * period - spacing - covered


def _review_horizons(engine: Engine, steps: Floats, fresh: bool) -> None:
    """Space the horizons by the short steps, and up to the longest period that has joined."""
    state = engine.state
    unit = max(float(steps[len(steps) // 4]), 0.25 * float(state["gap"]))
    if state["bucket"]:
        unit = min(unit, float(state["gap"])) or unit
    if fresh or not 0.7 < unit / state["unit"] < 1.4:
        blend.place_nodes(state, engine.horizons, unit)
