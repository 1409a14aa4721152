"""Now and then, a refit also reviews the settings: periods, knots, horizons and the schedule."""

from __future__ import annotations

import math

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._core import blend
from streamdecomp._core.layout import offsets_of
from streamdecomp._fitting.knots import SAMPLE, place_knots, sorted_steps
from streamdecomp._fitting.problem import anchor
from streamdecomp._model.engine import Engine

_STEADY = 8
"""A shape with this half-life or more, in cycles, is steady."""
_FEW_ROWS = 3000
"""A stream with fewer rows than this has cost too little for thrift to be worth anything."""


class Review:
    """What is settled before the iteration. `finish` settles what depends on its result."""

    def __init__(self, engine: Engine, steps: Floats) -> None:
        self._engine, self._joined, self._waiting = engine, False, math.inf
        state, rows = engine.state, engine.window
        self.spacing = float(steps[len(steps) // 2])
        wall = rows["time"][-SAMPLE:] + offsets_of(rows[-SAMPLE:])
        for p, season in enumerate(engine.seasons):
            if not season["knots"]:
                if (lacking := self._time_to_two_cycles(float(season["length"]))) > 0:
                    self._waiting = min(self._waiting, lacking)
                    continue
                anchor(season, wall[-1])
                self._joined, state["warm"] = True, 1
                state["cycle"] = max(state["cycle"], season["length"])
            engine.tables = place_knots(engine.seasons, p, engine.tables, wall)
        self._place_horizons(steps)

    @classmethod
    def begin(cls, engine: Engine) -> Review | None:
        """A review, if the rows are spread over time."""
        steps = sorted_steps(engine.window["time"])
        return cls(engine, steps) if len(steps) >= 4 else None

    def finish(self) -> None:
        engine, state = self._engine, self._engine.state
        if self._joined:  # errors made without the new period say little about those to come
            scale = min(engine.horizons[0]["scale"], 2 * state["noise"])
            blend.reset_nodes(engine.states, engine.horizons, float(scale))
            state["calm"] = math.inf
        steady = all(life >= _STEADY for life in engine.seasons["half_life"].tolist())
        age = float(state["newest"] - state["first"])
        usual = max(8 * state["cycle"], (3000 if steady else 300) * state["gap"])
        if state["newest"] < state["review_time"]:
            state["upset_time"] = state["newest"]
        # Reviews come thick after the start and after an upset, and then thin out.
        settled = min(age / 4, state["newest"] - state["upset_time"])
        pause = 0.0 if self._joined else min(settled, usual, self._waiting)
        state["review_time"], state["calm"] = state["newest"] + pause, 1.15 * state["calm"]
        if state["free_schedule"] and len(engine.seasons):
            # Each shortest cycle, unless a row would take part in more refits than it is worth.
            shortest = engine.seasons[engine.seasons[0]["turn"]]
            busy = len(engine.seasons) == 1 and state["seen"] > _FEW_ROWS
            life = shortest["half_life"] if busy else 0
            revisits = 5 if life > 2 * _STEADY else 8 if life >= _STEADY else 24
            stretch = max(int(min(age, state["window"]) / shortest["length"] / revisits + 1e-9), 1)
            state["refit_every"] = stretch * shortest["length"]
            state["refit_months"] = stretch * shortest["months"]

    def _time_to_two_cycles(self, period: float) -> float:
        """How much more time the rows must span. An outage counts as less than a cycle."""
        steps = np.diff(self._engine.window["time"])
        covered = float(np.minimum(steps, max(0.75 * period, 3 * self.spacing)).sum())
        return 1.95 * period - self.spacing - covered

    def _place_horizons(self, steps: Floats) -> None:
        """From the short steps between rows up to the longest period that has joined."""
        engine, state = self._engine, self._engine.state
        unit = max(float(steps[len(steps) // 4]), 0.25 * float(state["gap"]))
        if state["bucket"]:
            unit = min(unit, float(state["gap"])) or unit
        if self._joined or not 0.7 * state["unit"] < unit < 1.4 * state["unit"]:
            blend.place_nodes(engine.states, engine.horizons, unit)
