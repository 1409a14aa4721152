"""The flags that describe a model, for every command that builds one."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, get_args

import click
from click.core import ParameterSource

from streamdecomp._app.commands._estimators import SEASONALS, TRENDS
from streamdecomp._app.readers import ReadOptions
from streamdecomp._app.runner.settings import Settings, in_flags
from streamdecomp._base.alarms import Alarms
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.options import Bounds, KindName
from streamdecomp._time.durations import Duration, read_duration, read_periods

Command: TypeAlias = Callable[..., Any]


def duration(context: click.Context, flag: click.Parameter, text: str | None) -> Duration | None:
    """The callback of a flag that takes a duration."""
    try:
        return None if text is None else read_duration(text, str(flag.name))
    except ValueError as error:
        raise click.UsageError(in_flags(error), context) from None


def _listed(context: click.Context, flag: click.Parameter, texts: Iterable[str]) -> tuple[str, ...]:
    """The callback of a flag that may be repeated, or take several items with commas between."""
    return tuple(filter(None, (item.strip() for text in texts for item in text.split(","))))


def _bounds(context: click.Context, flag: click.Parameter, text: str | None) -> Bounds | None:
    if text is None:
        return None
    sides = re.split("[,:]", "," if text.lower() == "none" else text.lower())
    try:
        low, high = (None if side.strip() in ("", "none") else float(side) for side in sides)
    except ValueError:
        raise click.UsageError(
            f"--bounds {text!r} must be a low and a high number, either of which may be left out, "
            "as in --bounds 0,100 or --bounds 0,"
        ) from None
    return low, high


def _holidays(context: click.Context, flag: click.Parameter, texts: list[str]) -> tuple[str, ...]:
    """Codes and dates. A file stands for the first cell of each of its lines, below any header."""
    found: set[str] = set()
    for text in texts:
        if not os.path.isfile(text):
            if re.search(r"[/\\]|\.[a-z]+$", text):
                raise click.UsageError(f"--holidays {text} is no file, ISO date or code such as US")
            found.update(_listed(context, flag, [text]))
            continue
        lines = Path(text).read_text("utf-8-sig", "replace").splitlines()
        cells = [re.split(r"[,;\s]", line.strip())[0].strip('"') for line in lines]
        cells = [cell for cell in cells if cell and cell[0] != "#"]
        dates = cells[1:] if cells and cells[0][0].isalpha() else cells
        if not dates or not all(date[0].isdigit() for date in dates):
            raise click.UsageError(f"each line of --holidays {text} must begin like 2024-12-25")
        found.update(dates)
    return tuple(sorted(found))


def _choice(*words: str) -> Any:
    return click.Choice(words, case_sensitive=False)


_DURATION = {"metavar": "DURATION", "callback": duration}
_FLAGS: dict[str, dict[str, Any]] = {
    "period": {
        "metavar": "DURATION",
        "multiple": True,
        "help": "Length of the cycle, like 1d, 7d or 1y. May be repeated. By default auto, which "
        "finds the periods; none gives a trend alone.",
    },
    "kind": {
        "type": _choice(*get_args(KindName)),
        "default": "gauge",
        "help": "What a value is: a level (the default), a running total, a value that holds until "
        "the next row, or degrees on a circle.",
    },
    "per": _DURATION | {"help": "Time unit of a counter's rate. By default 1h."},
    "bounds": {
        "metavar": "LOW,HIGH",
        "callback": _bounds,
        "help": "Limits of the trend and the forecasts, like 0,100. Either may be left out; none "
        "lifts the default floor at zero.",
    },
    "regressors": {
        "metavar": "COLS",
        "multiple": True,
        "callback": _listed,
        "help": "Other columns that drive the value, like temperature,wind.",
    },
    "holidays": {
        "metavar": "CODE|DATES|FILE",
        "multiple": True,
        "callback": _holidays,
        "help": "A country like US or AU-VIC, dates like 2024-12-25, or a file with a date a line. "
        "May be repeated.",
    },
    "multiplicative": {"is_flag": True, "help": "Fit on logs, and report factors."},
    "power": {"type": float, "metavar": "X", "help": "Box-Cox exponent."},
    "link": {
        "type": _choice("identity", "log"),
        "default": "identity",
        "help": "With log, fit trend x seasonal + residual. Zeros are allowed.",
    },
    "family": {"type": _choice("gaussian", "poisson"), "help": "The errors, under --link log."},
    "robust": {"default": True, "help": "Resist outliers and follow level shifts. On by default."},
    "trend": {"type": TRENDS, "help": f"Trend estimator: {TRENDS.names}."},
    "seasonal": {"type": SEASONALS, "help": f"Seasonal estimator: {SEASONALS.names}."},
}
_STREAM_FLAGS: dict[str, dict[str, Any]] = {
    "window": _DURATION | {"help": "How much past is kept."},
    "refit_every": _DURATION | {"help": "Refit after this much stream time."},
    "refit_after": {"type": int, "metavar": "ROWS", "help": "Refit after this many new rows."},
    "max_points": {"type": int, "metavar": "ROWS", "help": "Most rows held for one series."},
}
_ALARM_FLAGS: dict[str, dict[str, Any]] = {
    "alarms": {
        "metavar": "[FILE]",
        "is_flag": False,
        "flag_value": "",
        "help": "Raise alarms. With FILE, write a JSON line there as each begins and ends.",
    },
    "alarm_sensitivity": {
        "type": float,
        "metavar": "X",
        "help": "Above 1 gives more alarms, and below 1 fewer.",
    },
    "alarm_direction": {
        "type": _choice("both", "up", "down"),
        "help": "Raise alarms only for values that depart this way.",
    },
}


def model_options(*, stream: bool = True) -> Callable[[Command], Command]:
    """Add the model's flags to a command, which gets them as one argument, `settings`.

    Put it between `reading_options`, whose `reading` it makes ready for the model, and
    `writing_options`, which takes the alarm file. Without `stream` it leaves out the flags that
    only a stream has.
    """
    flags = _FLAGS | (_STREAM_FLAGS | _ALARM_FLAGS if stream else {})

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_model(*args: Any, reading: ReadOptions, **kwargs: Any) -> Any:
            given = {name: kwargs.pop(name) for name in flags}
            try:
                settings = _settings(tz=reading.tz, **given)
                Decomposer(**settings.keywords())
            except (ValueError, TypeError) as error:
                raise click.UsageError(in_flags(error)) from None
            kwargs |= {"settings": settings, "alarm_file": given.get("alarms") or None}
            return command(*args, reading=_for_model(reading, settings), **kwargs)

        for name, details in reversed(flags.items()):
            flag = "--robust/--no-robust" if name == "robust" else f"--{name.replace('_', '-')}"
            click.option(flag, **details)(with_model)
        return with_model

    return decorate


def given_model_flags() -> list[str]:
    """The names of the model's options that the user gave to the command that is running."""
    source = click.get_current_context().get_parameter_source
    names = [*_FLAGS, *_STREAM_FLAGS, "tz"]
    return [name for name in names if source(name) is ParameterSource.COMMANDLINE]


def _for_model(reading: ReadOptions, settings: Settings) -> ReadOptions:
    reading = reading.with_durations(settings.durations)
    return replace(
        reading,
        regressors=settings.regressors,
        has_unit=True if settings.holidays else reading.has_unit,
        unix_by_size=settings.auto or settings.kind == "counter",
    )


def _settings(
    period: tuple[str, ...],
    alarms: str | None = None,
    alarm_sensitivity: float | None = None,
    alarm_direction: str | None = None,
    **rest: Any,
) -> Settings:
    tuning = {"sensitivity": alarm_sensitivity, "direction": alarm_direction}
    tuned: dict[str, Any] = {name: value for name, value in tuning.items() if value is not None}
    if alarms is not None:
        rest["alarms"] = Alarms(**tuned)
    elif tuned:
        raise ValueError(f"--alarm-{next(iter(tuned))} needs --alarms")
    words = [text.strip().lower() for text in period] or ["auto"]
    if not {"auto", "none"} & set(words):
        return Settings(period=read_periods(list(period)), **rest)
    if len(words) > 1:
        raise ValueError("--period auto and --period none cannot go with another --period")
    return Settings(auto=words == ["auto"], **rest)
