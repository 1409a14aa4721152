"""A refit: Eckner's iteration over the window."""

from __future__ import annotations

from streamdecomp._core import schedule, settle
from streamdecomp._core.jit import unchecked
from streamdecomp._core.layout import offsets_of
from streamdecomp._core.start import FIRST_ROWS
from streamdecomp._fitting.general import Iteration
from streamdecomp._fitting.knots import warn_if_sparse
from streamdecomp._fitting.problem import Problem
from streamdecomp._fitting.tuning import tune_shapes, tune_width
from streamdecomp._model.engine import Engine
from streamdecomp._model.review import Review
from streamdecomp._model.room import shrink
from streamdecomp._time.calendar import months_of

SCHEDULED, ON_DEMAND = 0.1, 1e-3
"""The iteration stops once a pass moves the parts by less than this many deviations."""
_MOST_PASSES = 20
_open_refit, _settle = unchecked(schedule.open_refit), unchecked(settle.settle)


def refit(e: Engine, tolerance: float) -> None:
    """Re-estimate from the window, which must hold a row."""
    state, review = e.state, None
    if due := _open_refit(e.states, e.horizons, e.rows):
        shrink(e)
        review = Review.begin(e) if state["seen"] >= FIRST_ROWS else None
    problem, general = Problem.of(e.states, e.seasons, e.tables, e.rows), None
    if not e.compiled:
        general = Iteration(problem, e.options, e.window["time"] + offsets_of(e.window), e.curves)
    iterate = general or problem.iterate
    iterate(tolerance, _MOST_PASSES)
    if review:
        if state["warm"]:
            tune_shapes(problem, e.options)
            iterate(tolerance, _MOST_PASSES)
            tune_width(problem)
        review.finish()
    if general:
        e.curves = general.curves
    afresh = due or tolerance != SCHEDULED
    _settle(e.states, e.tracks, e.seasons, e.tables, e.rows, problem.work, afresh)
    if state["refit_months"]:
        state["refit_month"] = months_of(state["newest"] + offsets_of(e.window[-1:]))[0]
    if due and not e.warned and state["seen"] >= FIRST_ROWS:
        spacing = review.spacing if review else float(state["gap"])
        e.warned = True  # even where the warning is raised as an error
        e.warned = warn_if_sparse(e.options.periods, spacing, 6)
