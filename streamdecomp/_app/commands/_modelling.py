"""The flags that describe a model, for every command that builds one."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import click

from streamdecomp._app.commands._estimators import SEASONALS, TRENDS
from streamdecomp._app.runner.settings import Settings, in_flags
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._time.durations import Duration, read_duration, read_periods

Command: TypeAlias = Callable[..., Any]


def duration(context: click.Context, flag: click.Parameter, text: str | None) -> Duration | None:
    """The callback of a flag that takes a duration."""
    try:
        return None if text is None else read_duration(text, str(flag.name))
    except ValueError as error:
        raise click.UsageError(in_flags(error), context) from None


_FLAGS: dict[str, dict[str, Any]] = {
    "period": {
        "metavar": "DURATION",
        "multiple": True,
        "required": True,
        "help": "Length of the cycle, like 1d, 7d or 1y. May be repeated. Or auto, to find it; "
        "or none, for a trend alone.",
    },
    "multiplicative": {"is_flag": True, "help": "Fit on logs, and report factors."},
    "power": {"type": float, "metavar": "X", "help": "Box-Cox exponent."},
    "robust": {"default": True, "help": "Resist outliers and follow level shifts. On by default."},
    "trend": {"type": TRENDS, "help": f"Trend estimator: {TRENDS.names}."},
    "seasonal": {"type": SEASONALS, "help": f"Seasonal estimator: {SEASONALS.names}."},
}
_STREAM_FLAGS: dict[str, dict[str, Any]] = {
    "window": {"metavar": "DURATION", "callback": duration, "help": "How much past is kept."},
    "refit_every": {
        "metavar": "DURATION",
        "callback": duration,
        "help": "Refit after this much stream time.",
    },
    "refit_after": {"type": int, "metavar": "ROWS", "help": "Refit after this many new rows."},
    "max_points": {"type": int, "metavar": "ROWS", "help": "Most rows held for one series."},
}


def model_options(*, stream: bool = True) -> Callable[[Command], Command]:
    """Add the model's flags to a command, which gets them as one argument, `settings`.

    Put it below `reading_options`, whose zone it takes, and whose `reading` it passes on ready
    for the model's durations. Without `stream` it leaves out the flags that only a stream has.
    """
    flags = _FLAGS | _STREAM_FLAGS if stream else _FLAGS

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_model(*args: Any, reading: Any, **kwargs: Any) -> Any:
            given = {name: kwargs.pop(name) for name in flags}
            try:
                settings = _settings(tz=reading.tz, **given)
                Decomposer(**settings.keywords())
            except (ValueError, TypeError) as error:
                raise click.UsageError(in_flags(error)) from None
            reading = reading.with_durations(settings.durations)
            return command(*args, reading=reading, settings=settings, **kwargs)

        for name, details in reversed(flags.items()):
            flag = "--robust/--no-robust" if name == "robust" else f"--{name.replace('_', '-')}"
            click.option(flag, **details)(with_model)
        return with_model

    return decorate


def _settings(period: tuple[str, ...], **rest: Any) -> Settings:
    words = [text.strip().lower() for text in period]
    if not {"auto", "none"} & set(words):
        return Settings(period=read_periods(list(period)), **rest)
    if len(words) > 1:
        raise ValueError("--period auto and --period none cannot go with another --period")
    return Settings(auto=words == ["auto"], **rest)
