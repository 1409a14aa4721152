"""The evaluator's options, checked."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from streamdecomp._classical.holt_winters import HoltWinters
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._time.durations import Duration, DurationLike, read_duration
from streamdecomp.evaluation._baselines import NAIVE, SEASONAL_NAIVE
from streamdecomp.evaluation._entrants import named, timed_core


def optional(given: DurationLike | None, name: str) -> Duration | None:
    """A duration that may be left out."""
    return None if given is None else read_duration(given, name)


def or_zero(given: DurationLike | None, name: str) -> Duration | None:
    """A duration that may be left out, or be zero."""
    spelled = isinstance(given, str) and re.fullmatch(r"\s*0+\.?0*\s*[a-z]*\s*", given)
    if spelled or (isinstance(given, numbers.Real | timedelta) and not given):
        return Duration(0.0)
    return optional(given, name)


def check_name(name: object) -> None:
    if not isinstance(name, str):
        raise TypeError(f"the name {name!r} is not text; give the model's name first")
    if name in (NAIVE, SEASONAL_NAIVE):
        raise ValueError(f"the name {name!r} belongs to a built-in baseline; choose another")


def check_numbers(level: float, max_pending: int) -> None:
    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise ValueError(f"level={level!r} must lie between 0 and 1, as 0.95 does")
    if not (isinstance(max_pending, numbers.Integral) and max_pending >= 1):
        raise ValueError(f"max_pending={max_pending!r} must be a whole number, at least 1")


def check_distinct(models: dict[str, Any]) -> None:
    seen: dict[int, str] = {}
    for name, model in models.items():
        if (twin := seen.setdefault(id(model), name)) != name:
            raise ValueError(
                f"{twin!r} and {name!r} are one object, which would learn each row twice; "
                "give each name its own model"
            )


def read_metrics(given: Any) -> dict[str, Any]:
    metrics = named(given)
    for name, metric in metrics.items():
        if isinstance(metric, type) or not (hasattr(metric, "update") and hasattr(metric, "get")):
            raise TypeError(f"the metric {name} is not a metric; give one like metrics.SMAPE()")
    return metrics


def inherited(models: Iterable[Any], option: str) -> Any:
    """The `periods` or `tz` of the first of our own models that has it set."""
    return next(
        filter(None, (_options_of(timed_core(model)).get(option) for model in models)), None
    )


def _options_of(core: Any) -> dict[str, Any]:
    if isinstance(core, Decomposer):
        return {"periods": core._engine.options.periods, "tz": core._engine.options.tz}
    if isinstance(core, HoltWinters):
        return {"periods": core._form.period, "tz": core._clock.zone}
    return {}
