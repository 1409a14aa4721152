"""A stored series, evaluated as if it were live."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from streamdecomp._base.arrays import Column, after_series, read_series
from streamdecomp._base.regressors import read_x
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._time.durations import PeriodLike
from streamdecomp.evaluation._entrants import named
from streamdecomp.evaluation._evaluator import Evaluator
from streamdecomp.evaluation._report import Report


def replay(
    times: Column,
    values: Column | None = None,
    models: Any = None,
    *,
    horizon: PeriodLike,
    period: PeriodLike = None,
    forecasts: Mapping[str, Iterable[Sequence[Any]]] | None = None,
    x: Any = None,
    **options: Any,
) -> Report:
    """Run a stored series through an `Evaluator`, in the order given, and return its report.

    The models are copied, so the ones passed in learn nothing. `forecasts` holds forecasts made
    elsewhere, by name, each as `(origin, target, value)` or `(origin, target, value, lower,
    upper)`. Given neither, a `Decomposer` with this `period` is evaluated. `x` has regressors,
    as a data frame or a dict of columns. The other options are those of `Evaluator`.

    >>> import numpy as np
    >>> t = np.arange(240)
    >>> report = replay(t, 10 + np.sin(t * np.pi / 12), period=24, horizon=[1, 12])
    >>> report.score("Decomposer", horizon=12).skill > 0.9
    True
    """
    values, models = after_series(times, values, models)
    times, floats = read_series(times, values)
    names = [] if x is None else list(getattr(x, "column_names", getattr(x, "columns", x)))
    if models is None and forecasts is None:
        models = Decomposer(period, tz=options.get("tz"), regressors=names or None)
    stored = {name: list(rows) for name, rows in (forecasts or {}).items()}
    options.setdefault("max_pending", max([100_000, *map(len, stored.values())]))
    copies = {name: copy.deepcopy(model) for name, model in named(models).items()}
    evaluator = Evaluator(copies, horizon=horizon, period=period, **options)
    for name, rows in stored.items():
        for row in rows:
            evaluator.add_forecast(name, *row)
    columns = read_x(tuple(names), x, len(floats)).tolist() if names else [()] * len(floats)
    for time, value, own in zip(times, floats.tolist(), columns, strict=True):
        evaluator.update(time, value, dict(zip(names, own, strict=True)) or None)
    return evaluator.report()
