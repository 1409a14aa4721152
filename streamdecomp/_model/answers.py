"""Rows that a stream has answered, before they become a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Column, Floats
from streamdecomp._base.results import Decomposition
from streamdecomp._core import layout as w
from streamdecomp._fitting.report import report
from streamdecomp._model.options import Options
from streamdecomp._time.durations import Duration


@dataclass(slots=True)
class Answers:
    """Answered lines, with what the stages have to say of each."""

    lines: Floats
    periods: tuple[Duration, ...]
    """Those whose parts the lines have."""
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    """By row: "values" as they are reported, "alarm" if there is a monitor, and the drivers'."""

    @classmethod
    def join(cls, runs: Sequence[Answers]) -> Answers:
        """One run of rows after another. A period's part is 0 where it was not in use."""
        first = runs[0]
        if len(runs) == 1:
            return first
        columns = {name: np.concatenate([r.columns[name] for r in runs]) for name in first.columns}
        if all(run.periods == first.periods for run in runs):
            return cls(np.concatenate([run.lines for run in runs]), first.periods, columns)
        periods = sorted({p for run in runs for p in run.periods}, key=lambda p: p.length)
        lines = np.zeros((sum(len(run.lines) for run in runs), w.PARTS + len(periods)))
        start = 0
        for run in runs:
            places = [*range(w.PARTS), *(w.PARTS + periods.index(p) for p in run.periods)]
            lines[start : start + len(run.lines), places] = run.lines
            start += len(run.lines)
        return cls(lines, tuple(periods), columns)

    def __getitem__(self, rows: NDArray[np.intp]) -> Answers:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Answers(self.lines[rows], self.periods, columns)

    def report(self, options: Options, times: Column) -> Decomposition:
        """The result that the user sees."""
        options, values = options.using(self.periods), self.columns["values"]
        result = report(options, times, values, self.lines, self.columns)
        if "alarm" in self.columns:
            result = replace(result, alarm=self.columns["alarm"], monitored=True)
        return result
