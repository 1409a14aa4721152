"""The picture behind `--plot`."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from streamdecomp._app.runner.answers import Answers
from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._base.results import Decomposition
from streamdecomp._time.times import restore

MOST_ROWS = 200_000


def check_plot(path: str) -> None:
    """Fail before the work, and not after it, if no such picture can be drawn."""
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in formats:
        raise click.UsageError(f"--plot {path} must end in a picture format: .png, .svg or .pdf")


class Picture:
    """Collects the latest rows of the first series that it is shown."""

    def __init__(self) -> None:
        self._parts: deque[tuple[NDArray[Any], Floats, NDArray[np.str_]]] = deque()
        self._held = self._seen = 0
        self._key: str | None = None
        self._kind: str | None = None
        self._others = False

    def add(self, answers: Answers) -> None:
        batch = answers.batch
        if not len(batch):
            return
        if self._kind is None:
            self._kind, self._key = batch.kind, batch.keys[0] if batch.keys else None
        mine = np.ones(len(batch), dtype=bool)
        if batch.keys is not None:
            mine[:] = [key == self._key for key in batch.keys]
        self._others |= not mine.all()
        if (count := int(mine.sum())) and batch.kind == self._kind:
            self._parts.append((batch.times[mine], answers.numbers[:, mine], answers.status[mine]))
            self._held, self._seen = self._held + count, self._seen + count
            while self._held - len(self._parts[0][0]) >= MOST_ROWS:
                self._held -= len(self._parts.popleft()[0])

    def draw(self, path: str, source: str, say: Callable[[str], None]) -> None:
        if not self._parts:
            say(f"warning: there are no new rows, so {path} was not drawn")
            return
        times, numbers, status = (
            np.concatenate(column, axis=-1)[..., -MOST_ROWS:]
            for column in zip(*self._parts, strict=True)
        )
        if self._others:
            say(f"the plot shows only the first key, {self._key!r}")
        if self._seen > MOST_ROWS:
            say(f"the plot shows only the last {MOST_ROWS:,} rows")
        values, trend, seasonal, residual, expected, score = numbers
        result = Decomposition(
            times=restore(times, "datetime UTC") if self._kind == "aware" else times,
            values=np.where(status == "missing", np.nan, values),
            trend=trend,
            seasonal=seasonal,
            seasonals=seasonal[np.newaxis],
            residual=residual,
            expected=expected,
            score=score,
            status=status,
        )
        result.plot(path, title=self._key or ("" if source == "-" else Path(source).name))
