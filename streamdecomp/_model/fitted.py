"""The last refit as a result, built only when it is asked for."""

from __future__ import annotations

import numpy as np

from streamdecomp._base.results import Decomposition
from streamdecomp._core import layout as w
from streamdecomp._fitting.report import new_lines, report_two_sided, status_of
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import look_ahead


def fitted(engine: Engine) -> Decomposition | None:
    state, options = engine.state, engine.options
    rows = engine.window[engine.window["fitted"] != 0]
    if not len(rows):
        return None
    rows = rows[rows["time"] >= rows["time"][-1] - state["window"]]
    lines = new_lines(options, rows["time"], w.offsets_of(rows), np.nan)
    look_ahead(engine, lines, 0.5)  # for the parts, which stand until the next refit
    lines[:, w.VALUE], lines[:, w.TREND] = rows["value"], rows["trend"]
    lines[:, w.STATUS] = status_of(rows["trust"], rows["jump"]) if state["warm"] else w.WARMING_UP
    times = engine.clock.restore(rows["time"].copy())
    values = options.transform.inverse(rows["value"].copy())
    noise = max(state["noise"] or w.SD_PER_MAE * state["spread"], state["floor"])
    return report_two_sided(options, times, values, lines, noise, engine.curves)
