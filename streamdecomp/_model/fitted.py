"""The last refit as a result, built only when it is asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamdecomp._base.results import Decomposition
from streamdecomp._core import layout as w
from streamdecomp._core.window import offsets_of
from streamdecomp._fitting.drivers import Driven
from streamdecomp._fitting.report import complete_two_sided, new_lines, report, status_of
from streamdecomp._model.engine import Engine
from streamdecomp._model.loop import look_ahead
from streamdecomp._model.outlook import NO_BANDS


def fitted(engine: Engine) -> Decomposition | None:
    stream, window, options = engine.stream, engine.window, engine.options
    rows = engine.kept[engine.kept["fitted"] != 0]
    if not len(rows):
        return None
    rows = rows[rows["time"] >= rows["time"][-1] - window["span"]]
    lines = new_lines(options, rows["time"], offsets_of(rows), np.nan)
    # The parts and the effects stand until the next refit.
    driven = look_ahead(engine, lines) or Driven.zeros(len(lines), 0)
    lines[:, w.VALUE], lines[:, w.TREND] = rows["value"], rows["trend"]
    lines[:, w.STATUS] = status_of(rows["trust"], rows["jump"]) if window["warm"] else w.WARMING_UP
    times = engine.clock.restore(rows["time"].copy())
    values = options.transform.inverse(rows["value"].copy())
    noise = stream["noise"]["deviation"] or w.SD_PER_MAE * stream["detector"]["spread"]
    noise = max(noise, stream["noise"]["floor"])
    if engine.curves.link:
        lines[:, w.TREND] = engine.curves.link.trend(rows["trend"])
        noise = engine.curves.link.deviation
    complete_two_sided(options, lines, driven, noise, options.limits)
    if engine.kind:
        engine.kind.present(lines, NO_BANDS)
    values = values % 360 if options.kind == "angle" else values
    result = report(options, times, values, lines, driven.columns)
    return replace(result, trend_curve=engine.curves.trend, seasonal_curves=engine.curves.seasonals)
