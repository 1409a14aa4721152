"""Now and then, a refit also reviews the settings: periods, knots, horizons and the schedule."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import tuning as tune
from streamdecomp._core.backfit import renew_horizons
from streamdecomp._core.window import offsets_of
from streamdecomp._fitting.knots import SAMPLE, place_knots, sorted_steps
from streamdecomp._fitting.problem import anchor
from streamdecomp._model.engine import Engine


class Review:
    """What is settled before the iteration. `finish` settles what depends on its result."""

    def __init__(self, engine: Engine, steps: Floats) -> None:
        self._engine, self._joined, self._waiting = engine, False, math.inf
        window, rows = engine.window, engine.kept
        self.spacing = float(steps[len(steps) // 2])
        wall = rows["time"][-SAMPLE:] + offsets_of(rows[-SAMPLE:])
        for p, season in enumerate(engine.seasons):
            if not season["knots"]:
                if (lacking := self._time_to_two_cycles(float(season["length"]))) > 0:
                    self._waiting = min(self._waiting, lacking)
                    continue
                anchor(season, wall[-1])
                self._joined, window["warm"] = True, 1
                window["cycle"] = max(window["cycle"], season["length"])
            engine.tables = place_knots(engine.seasons, p, engine.tables, wall)
        self._place_horizons(steps)

    @classmethod
    def begin(cls, engine: Engine) -> Review | None:
        """A review, if the rows are spread over time."""
        steps = sorted_steps(engine.kept["time"])
        return cls(engine, steps) if len(steps) >= 4 else None

    def finish(self) -> None:
        engine, stream, window = self._engine, self._engine.stream, self._engine.window
        schedule = stream["schedule"]
        if self._joined:  # errors made without the new period say little about those to come
            scale = min(stream["intervals"]["errors"][0]["scale"], 2 * stream["noise"]["deviation"])
            renew_horizons(engine.streams, math.nan, float(scale))
            schedule["calm"] = math.inf
        steady = all(life >= tune.FIRST_HALF_LIFE for life in engine.seasons["half_life"].tolist())
        age = float(window["newest"] - window["first"])
        usual = max(tune.REVIEW_CYCLES * window["cycle"], tune.REVIEW_ROWS[steady] * window["gap"])
        if window["newest"] < schedule["review_time"]:
            schedule["upset_time"] = window["newest"]
        # Reviews come thick after the start and after an upset, and then thin out.
        settled = min(tune.REVIEW_AGE * age, window["newest"] - schedule["upset_time"])
        pause = 0.0 if self._joined else min(settled, usual, self._waiting)
        schedule["review_time"], schedule["calm"] = (
            window["newest"] + pause,
            1.15 * schedule["calm"],
        )
        if schedule["free"] and len(engine.seasons):
            # Each shortest cycle, unless a row would take part in more refits than it is worth.
            shortest = engine.seasons[engine.seasons[0]["order"]]
            thrifty = len(engine.seasons) == 1 and window["seen"] > tune.THRIFTY
            life = float(shortest["half_life"]) / tune.FIRST_HALF_LIFE if thrifty else 0.0
            revisits = tune.REVISITS[(life >= 1) + (life > 2)]
            stretch = max(int(min(age, window["span"]) / shortest["length"] / revisits + 1e-9), 1)
            schedule["every"] = stretch * shortest["length"]
            schedule["months"] = stretch * shortest["months"]

    def _time_to_two_cycles(self, period: float) -> float:
        """How much more time the rows must span. An outage counts as less than a cycle."""
        steps = np.diff(self._engine.kept["time"])
        covered = float(np.minimum(steps, max(0.75 * period, 3 * self.spacing)).sum())
        return 1.95 * period - self.spacing - covered

    def _place_horizons(self, steps: Floats) -> None:
        """From the short steps between rows up to the longest period that has joined."""
        engine, window = self._engine, self._engine.window
        step = max(float(steps[len(steps) // 4]), 0.25 * float(window["gap"]))
        if window["bucket"]:
            step = min(step, float(window["gap"])) or step
        if self._joined or not 0.7 * window["base_step"] < step < 1.4 * window["base_step"]:
            renew_horizons(engine.streams, step, math.nan)
