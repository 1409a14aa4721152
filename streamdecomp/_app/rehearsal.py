"""Small jobs that between them call every kernel, and so compile it.

A worker runs them as `python -m streamdecomp._app.rehearsal JOB...`.
"""

from __future__ import annotations

import sys

import numpy as np

import streamdecomp as sd
from streamdecomp._core.jit import workers
from streamdecomp._model import access, fleet

_TIMES = np.arange(240.0)
_VALUES = 10 + np.sin(_TIMES * np.pi / 12) + 0.1 * np.sin(_TIMES**2)


def _stream() -> None:
    model = sd.Decomposer(24)
    model.update_many(_TIMES, _VALUES)
    model.forecast([240])


def _fit() -> None:
    sd.decompose(_TIMES, _VALUES, 24)


def _fleet() -> None:
    keys = range(fleet.MANY_STREAMS)
    sd.KeyedDecomposer(24).update_many(list(keys), np.zeros(len(keys)), np.ones(len(keys)))


def _estimators() -> None:
    sd.HoltWinters(24).fit(_TIMES, _VALUES)
    for trend in sd.trend.Loess(), sd.trend.Exponential(), sd.trend.Polynomial():
        sd.Decomposer(24, trend=trend).update_many(_TIMES, _VALUES)
    sd.decompose(_TIMES, _VALUES, 24, link="log")
    model = sd.Decomposer(24, seasonal=sd.seasonal.Harmonic())
    model.update_many(_TIMES, _VALUES)
    model.update(240, 10.0)


def _options() -> None:
    model = sd.Decomposer(24, alarms=True, max_points=100, refit_every=200)
    model.update_many(_TIMES, _VALUES)
    model.check(241)
    access.alarm_score(model, 241, 10.0)
    sd.decompose(_TIMES, _VALUES, 24, x={"weather": np.cos(_TIMES / 7)})


JOBS = {job.__name__[1:]: job for job in (_stream, _fit, _fleet, _estimators, _options)}


def compile_all() -> None:
    """Run every job, shared out among the cores."""
    names, shares = list(JOBS), min(workers.idle_cores + 1, len(JOBS))
    started = [workers.start(names[share::shares]) for share in range(1, shares)]
    workers.idle_cores = 0
    for name in names[::shares]:
        JOBS[name]()
    for worker in filter(None, started):
        worker.wait()
    for job in JOBS.values():  # in case a worker has failed
        job()


if __name__ == "__main__":
    for each in sys.argv[1:]:
        JOBS[each]()
