"""A key's chart, from the rows that this run answered and from its model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamdecomp._app.runner.settings import Settings
from streamdecomp._base.results import Forecast
from streamdecomp._base.transform import Transform
from streamdecomp._model.access import clock_of
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._plot.chart import Chart
from streamdecomp._plot.scale import Scale
from streamdecomp._time.durations import read_duration
from streamdecomp._time.spacing import usual_gap
from streamdecomp._time.times import Kind, read_time, restore

FORECAST_POINTS = 500
_CYCLES_AHEAD, _STEPS_AHEAD = 2, 24


def scale_of(settings: Settings) -> Scale:
    transform = Transform.of(settings.multiplicative, settings.power)
    return Scale(transform, settings.bounds, settings.kind == "angle", settings.link == "log")


def complete(
    chart: Chart, settings: Settings, model: Decomposer | None, most: int
) -> tuple[Chart, Chart | None]:
    """The chart on its model's clock and scale, and the model's last fit, which has the shapes.

    Where the chart has fewer than `most` rows, as after a restart, earlier ones come from that fit.
    Those have no score and no expected value, since the fit saw them in hindsight.
    """
    chart = replace(chart, zone=settings.tz, scale=scale_of(settings))
    if model is None:
        return chart, None
    clock = clock_of(model)
    if not len(chart):  # the command line gives a model its aware times as Unix seconds
        aware = clock.kind == "aware" or clock.unix
        kind: Kind = "naive" if clock.kind == "naive" else "aware" if aware else "number"
        chart = replace(chart, kind=kind)
    chart = replace(chart, zone=clock.zone)
    if (result := model.fitted) is None:
        return chart, None
    fitted = replace(Chart.of(result), kind=chart.kind, zone=chart.zone)
    chart = chart.tidy()
    earlier = np.flatnonzero(fitted.seconds < chart.seconds.min(initial=np.inf))
    before = fitted.take(earlier[max(len(earlier) + len(chart) - most, 0) :])
    known = {name: v for name, v in before.columns.items() if name not in ("expected", "score")}
    columns = {
        name: np.r_[
            known.get(name, np.full(len(before), np.nan)),
            chart.columns.get(name, np.full(len(chart), np.nan)),
        ]
        for name in {**chart.columns, **known}
    }
    seconds, status = np.r_[before.seconds, chart.seconds], np.r_[before.status, chart.status]
    return replace(chart, seconds=seconds, columns=columns, status=status), fitted


def look_ahead(
    model: Decomposer, chart: Chart, horizon: float | None, level: float
) -> Forecast | None:
    """A forecast at the chart's usual spacing, by default for two cycles of the shortest period."""
    if (last := model.last_time) is None:
        return None
    step = usual_gap(chart.seconds[-FORECAST_POINTS:])
    if horizon is None:
        cycle = min((read_duration(period).length for period in model.periods), default=0)
        horizon = _CYCLES_AHEAD * cycle or _STEPS_AHEAD * step
    count = int(np.clip(round(horizon / step), 1, FORECAST_POINTS))
    seconds, kind = read_time(last)
    times = seconds + horizon * np.arange(1, count + 1) / count
    return model.forecast(restore(times, "datetime64[us]") if kind == "naive" else times, level)
