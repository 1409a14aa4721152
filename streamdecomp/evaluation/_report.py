"""The evaluator's results, as a table or a plot."""

from __future__ import annotations

import math
import os
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

from streamdecomp._base.extras import require
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp.evaluation._scores import Pair, Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {"mae": "MAE", "rmse": "RMSE", "seasonal_skill": "seasonal skill"}
_COUNTS = ("missed", "expired", "pending")
_SHARES = ("skill", "seasonal_skill", "cover")


class Entry(NamedTuple):
    """What is known of one model at one horizon."""

    horizon: Duration
    overall: Score
    recent: Score
    pairs: list[Pair]
    curve: list[tuple[float, ...]]


class Report:
    """The scores of every model at every horizon, overall and over the recent window.

    Print it for a table. `counts` says how many `rows` there were, and how many of them were
    `missing`, `late` or `stray`.

    >>> from streamdecomp.evaluation import replay
    >>> forecasts = {"vendor": [(0, 1, 2.5), (1, 2, 3.5)]}
    >>> report = replay([0, 1, 2], [1.0, 2.0, 4.0], forecasts=forecasts, horizon=1)
    >>> [(row["model"], row["mae"]) for row in report.to_dicts() if row["scope"] == "overall"]
    [('vendor', 0.5), ('naive', 1.5)]
    """

    def __init__(self, entries: list[Entry], counts: dict[str, int], level: float, axis: str):
        self._entries, self._level, self._axis = entries, level, axis
        self.counts = counts

    def score(
        self, model: str, horizon: DurationLike | None = None, *, recent: bool = False
    ) -> Score:
        """One line of the table. The horizon may be left out where the model has only one."""
        found = [entry for entry in self._entries if entry.overall.model == model]
        if not found:
            names = list(dict.fromkeys(entry.overall.model for entry in self._entries))
            raise KeyError(f"there is no model {model!r}; choose from {names}")
        choices = [entry.overall.horizon for entry in found]
        if horizon is not None:
            length = read_duration(horizon, "horizon").length
            found = [entry for entry in found if entry.horizon.length == length]
        if len(found) != 1:
            raise KeyError(f"horizon={horizon!r} picks no line of {model}; choose from {choices}")
        return found[0].recent if recent else found[0].overall

    def to_dicts(self) -> list[dict[str, Any]]:
        """The table's lines: `scope` ("overall" or "recent"), then the fields of `Score`.

        Each added metric has a key of its own.
        """
        lines = []
        for scope in ("overall", "recent"):
            for entry in self._entries:
                line = {"scope": scope, **asdict(getattr(entry, scope))}
                metrics, counts = line.pop("metrics"), {name: line.pop(name) for name in _COUNTS}
                lines.append(line | metrics | counts)
        return lines

    def to_pandas(self) -> Any:
        """`to_dicts` as a pandas DataFrame."""
        return require("pandas").DataFrame(self.to_dicts())

    def to_polars(self) -> Any:
        """`to_dicts` as a Polars DataFrame."""
        return require("polars").DataFrame(self.to_dicts())

    def plot(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> Figure:
        """Draw the error by horizon and over time, and the recent forecasts beside the values.

        With a `path` the figure is saved there, and no window is involved.
        """
        from streamdecomp._plot.report import plot_report

        return plot_report(self._entries, self._level, self._axis, path, title)

    def __repr__(self) -> str:
        lines = self.to_dicts()
        odd = [f"{count} {name}" for name, count in self.counts.items() if count and name != "rows"]
        heading = ", ".join([f"{self.counts['rows']} rows", *odd])
        if any(not math.isnan(line["cover"]) for line in lines):
            heading += f"; {100 * self._level:g}% intervals"
        parts = [heading]
        for scope, hidden in (("overall", ()), ("recent", _COUNTS)):
            chosen = [line for line in lines if line["scope"] == scope]
            parts.append(f"{scope}\n{_table(chosen, ('scope', 'model', 'horizon', *hidden))}")
        return "\n\n".join(parts)


def _table(lines: list[dict[str, Any]], hidden: tuple[str, ...]) -> str:
    """Aligned text, without the columns that are empty throughout."""
    columns = []
    for name in ["horizon", "model", *(name for name in lines[0] if name not in hidden)]:
        cells = [_HEADINGS.get(name, name), *(_cell(name, line[name]) for line in lines)]
        if set(cells[1:]) != {"-"}:
            align = str.ljust if name in ("horizon", "model") else str.rjust
            width = max(map(len, cells))
            columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row) for row in zip(*columns, strict=True))


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if name in _SHARES and abs(value) < 1000:
        return f"{value:.3f}"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:#.4g}"
