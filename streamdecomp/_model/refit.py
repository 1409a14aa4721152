"""A refit: Eckner's iteration over the window, with a review of the settings if one is due."""

from __future__ import annotations

import functools
import math

from streamdecomp._base.warning import warn
from streamdecomp._core import backfit
from streamdecomp._core import layout as w
from streamdecomp._core import tuning as tune
from streamdecomp._core.jit import unchecked
from streamdecomp._fitting.iteration import Iteration
from streamdecomp._fitting.knots import warn_if_sparse
from streamdecomp._fitting.problem import Problem
from streamdecomp._fitting.selection import try_sharp_edges, tune_shapes, tune_width
from streamdecomp._kinds.hints import FEWEST_ROWS, hint_for
from streamdecomp._model import drivers
from streamdecomp._model.engine import Engine
from streamdecomp._model.review import Review
from streamdecomp._model.room import shrink

ON_DEMAND = 1e-3
"""The tolerance of a refit that the user asks for."""
_begin = unchecked(backfit.begin)


def refit(e: Engine, tolerance: float) -> None:
    """Re-estimate from the window, which must hold a row."""
    review = None
    if due := _begin(e.streams, e.rows):
        shrink(e)
        review = Review.begin(e) if e.window["seen"] >= tune.FIRST_ROWS else None
    rows, afresh = e.kept, due or e.driven or tolerance != tune.TOLERANCE
    if e.compiled and not afresh:  # most refits, for which Python would cost more than the work
        problem = Problem.of(e.streams, e.seasons, e.tables, rows, 0)
        problem.run(w.PREPARE | w.FINISH, tolerance, tune.MOST_PASSES)
        return
    problem = Problem.of(e.streams, e.seasons, e.tables, rows)
    passes = Iteration(problem, e.options, rows, e.curves, drivers.align(e) if e.driven else None)
    iterate = functools.partial(passes, tolerance, tune.MOST_PASSES)
    iterate()
    if review:
        if e.window["warm"]:
            if tune_shapes(problem, e.options):
                iterate()
            try_sharp_edges(problem, e.options, iterate)
            tune_width(problem)
        review.finish()
    if e.driven or not e.compiled:
        e.curves = passes.curves
    problem.run(w.FINISH | w.AFRESH * afresh)
    if due and not e.warned and e.window["seen"] >= tune.FIRST_ROWS:
        spacing = review.spacing if review else float(e.window["gap"])
        e.warned = True  # even where the warning is raised as an error
        e.warned = warn_if_sparse(e.options.periods, spacing)
    if due and e.kind is None and e.window["seen"] >= max(e.hint_due, FEWEST_ROWS):
        _hint(e)


def _hint(e: Engine) -> None:
    """Say once if a gauge is plainly of another kind. The question is asked ever more rarely."""
    rows, e.hint_due = e.kept[-2048:], 2.0 * float(e.window["seen"])
    if hint := hint_for(rows["time"], e.options.transform.inverse(rows["value"])):
        e.hint_due = math.inf
        warn(hint)
