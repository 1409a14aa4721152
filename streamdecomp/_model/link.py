"""The log link between refits.

The step stays additive, and so keeps its outliers, shifts and intervals. It is given the model
linearized about the last refit's level: a factor f adds level * (f / mean factor - 1).
"""

from __future__ import annotations

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import layout as w
from streamdecomp._fitting.link import LogFit, factors
from streamdecomp._model.engine import Engine


def linearize(engine: Engine, lines: Floats) -> None:
    """Turn the lines' parts, effect and doubt from logs into what they add."""
    fit, span = engine.curves.link or LogFit(), float(engine.window["span"])
    ahead = np.clip(lines[:, w.TIME] - engine.stream["schedule"]["refit_time"], -span, span)
    level = np.maximum(fit.level + engine.stream["trend"]["now"]["drift"] * ahead, 0.0)
    logs = sum(lines.T[w.PARTS :], np.zeros(len(lines)))
    undriven = level / fit.mean * factors(logs)
    mean = level / fit.mean * factors(logs + lines[:, w.EFFECT])
    lines[:, w.EFFECT], lines[:, w.DOUBT] = mean - undriven, mean * lines[:, w.DOUBT]
    lines[:, w.PARTS :] = 0.0
    if len(engine.seasons):
        lines[:, w.PARTS + engine.seasons[0]["order"]] = undriven - level
