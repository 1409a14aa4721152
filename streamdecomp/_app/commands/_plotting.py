"""The picture or page behind `--plot`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.answers import Answers
from streamdecomp._app.runner.settings import Settings
from streamdecomp._app.server.charting import complete, look_ahead
from streamdecomp._app.server.history import History
from streamdecomp._base.alarms import Alarm
from streamdecomp._base.extras import require
from streamdecomp._base.results import Forecast
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._plot.chart import Chart
from streamdecomp._plot.components import draw_components, draw_fleet, draw_forecast
from streamdecomp._plot.figures import finish
from streamdecomp._plot.page import describe, is_page, write_page

MOST_ROWS = 200_000
MOST_KEYS = 24


def check_plot(path: str) -> None:
    """Fail before the work, and not after it, if no such picture can be drawn."""
    if is_page(path):
        require("plotly", "plot")
        return
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in formats:
        raise click.UsageError(
            f"--plot {path} must end in a picture format: .png, .svg, .pdf or .html"
        )


def title_of(source: str) -> str:
    """A source's name, without the folders or the user that a stranger need not see."""
    if is_url(source):
        scheme, _, rest = source.partition("://")
        host, slash, topic = rest.partition("/")
        return f"{scheme}://{host.rpartition('@')[2]}{slash}{topic}"
    return "" if source == "-" else Path(source).name


class Picture:
    """Collects the latest rows of the first keys that it is shown, or of the key `only`."""

    def __init__(self, settings: Settings | None = None, only: str | None = None) -> None:
        self._settings, self._only = settings or Settings(), only
        self._history, self._others = History(MOST_ROWS), False

    def add(self, answers: Answers) -> None:
        if (keys := answers.batch.keys) is not None:
            kept = {key: self._keeps(key) for key in dict.fromkeys(keys)}
            answers = answers.only(np.array([kept[key] for key in keys], dtype=bool))
        self._history.add(answers)

    def note(self, alarms: Sequence[Alarm]) -> None:
        self._history.note([each for each in alarms if each.key is None or self._keeps(each.key)])

    def _keeps(self, key: str) -> bool:
        if self._only in (None, key):
            self._history.admit([key] * (len(self._history) < MOST_KEYS))
            self._others |= key not in self._history
        return key in self._history

    def draw(
        self,
        path: str,
        source: str,
        say: Callable[[str], None],
        model: Decomposer | KeyedDecomposer | None = None,
        forecasts: Mapping[Any, Forecast] | None = None,
    ) -> None:
        """Draw the keys that had rows, or else those of `forecasts`, each before its forecast."""
        keys = list(self._history if forecasts is None else forecasts)
        if not keys:
            say(f"warning: there are no new rows, so {path} was not drawn")
            return
        if len(keys) > MOST_KEYS or (self._others and forecasts is None):
            say(f"the plot shows only the first {MOST_KEYS} keys")
        if any(self._history.count(key) > self._history.depth for key in self._history):
            say(f"the plot shows only the last {self._history.depth:,} rows")
        title, charts = title_of(source), []
        for key in keys[:MOST_KEYS]:
            own = model.get(key) if isinstance(model, KeyedDecomposer) else model
            forecast = None if forecasts is None else forecasts[key]
            chart, fitted = self._chart(str(key), own, forecast, ahead=is_page(path))
            charts.append((replace(chart, title=str(key) or title), fitted))
        if is_page(path):
            write_page(path, [describe(*each) for each in charts], title)
        elif len(charts) > 1:
            finish(draw_fleet([chart for chart, _ in charts], path, title), path)
        else:
            draw = draw_components if forecasts is None else draw_forecast
            finish(draw(charts[0][0], path), path)

    def _chart(
        self, key: str, model: Decomposer | None, forecast: Forecast | None, *, ahead: bool
    ) -> tuple[Chart, Chart | None]:
        """A run shows its own rows alone. A forecast also needs those of a saved state."""
        rows = self._history.chart(key, MOST_ROWS)
        chart, fitted = complete(rows, self._settings, model, 0 if forecast is None else MOST_ROWS)
        if forecast is None and model is not None and ahead:
            forecast = look_ahead(model, chart.tidy(), None, 0.95)
        return replace(chart, forecast=forecast), fitted
