"""`streamdecomp forecast`: what to expect after the last row of a file or a saved state."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import click

from streamdecomp._app.commands._ahead import clock_for, kind_of, rows_like, step_of, times_ahead
from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._future import Future, read_future
from streamdecomp._app.commands._learned import Learned, learn_rows, open_saved
from streamdecomp._app.commands._modelling import duration, model_options
from streamdecomp._app.commands._plotting import MOST_KEYS
from streamdecomp._app.commands._reading import reading_options
from streamdecomp._app.commands._writing import Writing, writing_options
from streamdecomp._app.readers import Batch, InputError, ReadOptions
from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.settings import Settings, period_flags
from streamdecomp._base.results import Forecast
from streamdecomp._model.access import clock_of, options_of, recent_times
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._state.files import is_state
from streamdecomp._time.durations import Duration

_MOST_DESCRIBED = 10
_Outlook: TypeAlias = tuple[Any, Batch, Forecast]
"""A key, the times of its forecast as they are to be written, and the forecast."""


@dataclass(frozen=True)
class _Request:
    horizon: Duration
    step: Duration | None
    level: float


@click.command(short_help="Forecast from a file or a saved state.")
@click.argument("source")
@click.option(
    "--horizon",
    metavar="DURATION",
    callback=duration,
    required=True,
    help="How far beyond the last row to forecast, like 6h, 2d or 1y.",
)
@click.option(
    "--step",
    metavar="DURATION",
    callback=duration,
    help="Time between the forecast's rows. By default the usual spacing of the input.",
)
@click.option("--level", type=float, default=0.95, help="Level of the intervals. By default 0.95.")
@click.option(
    "--future",
    type=click.Path(exists=True, dir_okay=False),
    help="A file with times to come and the values of --regressors at them.",
)
@click.option("--only", metavar="KEY", multiple=True, help="Just this key. May be repeated.")
@click.option("--mean", is_flag=True, help="Add the column mean, which is the one to add up.")
@reading_options
@model_options()
@writing_options
def forecast(
    source: str,
    reading: ReadOptions,
    settings: Settings,
    writing: Writing,
    future: str | None,
    only: tuple[str, ...],
    mean: bool,
    **asked: Any,
) -> None:
    """Write the expected values after the last row of SOURCE, with an interval around each.

    SOURCE is a CSV, JSON, xlsx or Parquet file that fits in memory, - for standard input, or a
    saved state. A state has its own model options, is left as it is, and may be in use by a run.
    There, --key names the one key to forecast.

    \b
    Examples:
      streamdecomp forecast meter.csv --horizon 2d --plot tomorrow.png
      streamdecomp forecast plant.state --horizon 1d --key boiler --plot boiler.html
      streamdecomp forecast demand.csv --horizon 1d --regressors temp --future weather.csv
    """
    request = _Request(**asked)
    _check(source, request)
    writing.check(source, future=future)
    spans = [request.horizon, request.step]
    with contextlib.closing(writing.console()) as console:
        if is_state(source):
            reading = reading.with_durations(spans)
            learned = open_saved(source, reading, settings, only, has_future=bool(future))
            if writing.alarms is not None:
                raise click.UsageError("--alarms FILE is for rows, and a saved state has none")
        else:
            _check_rows(settings, request, reading, only, future)
            reading = reading.with_durations([*settings.durations, *spans])
            learned = learn_rows(source, reading, settings, writing, only, console)
        names = learned.settings.regressors
        if future and not names:
            raise click.UsageError(f"--future has the values of regressors, but {source} has none")
        known = [learned.ahead] if learned.ahead else []
        if future:
            known.append(read_future(future, learned.reading, console, strict=writing.strict))
        outlooks = _outlooks(learned, request, Future(known, names, console.say), console)
        forecasts = _write(outlooks, writing, mean=mean)
    if writing.plot:
        learned.picture.draw(writing.plot, source, console.say, learned.model, forecasts)


def _check(source: str, request: _Request) -> None:
    if is_url(source):
        raise click.UsageError(
            "forecast reads a file or a saved state; for MQTT, use run with --state FILE, and "
            "forecast from that file"
        )
    if not 0 < request.level < 1:
        raise click.UsageError(f"--level {request.level:g} must lie between 0 and 1, as 0.9 does")


def _check_rows(
    settings: Settings,
    request: _Request,
    reading: ReadOptions,
    only: tuple[str, ...],
    future: str | None,
) -> None:
    """Refuse, before any reading, the flags that do not go together for a file of rows."""
    if future and not settings.regressors:
        raise click.UsageError("--future has the values of regressors; name them with --regressors")
    if only and not reading.keyed:
        raise click.UsageError("--only picks among keys, so it needs --key or --values")
    if settings.period:
        _check_units(request, dates=settings.period[0].has_unit)


def _check_units(request: _Request, *, dates: bool) -> None:
    for flag, span in (("--horizon", request.horizon), ("--step", request.step)):
        if span and dates and not span.has_unit:
            raise click.UsageError(f"{flag} {span} needs a unit, as in {span}h or {span}d")
        if span and span.has_unit and not dates:
            raise click.UsageError(
                f"{flag} {span} has a unit, but the model counts time in plain numbers; "
                "give a number in their unit"
            )


def _outlooks(
    learned: Learned, request: _Request, future: Future, console: Console
) -> Iterator[_Outlook]:
    recent = {key: recent_times(model) for key, model in learned.models.items()}
    newest = max((float(times[-1]) for times in recent.values() if len(times)), default=0.0)
    for place, (key, model) in enumerate(learned.models.items()):
        name, times = None if key is None else str(key), recent[key]
        clock = clock_for(clock_of(model), learned.label, request.horizon, newest)
        step = request.step or step_of(learned.times.get(key, times), clock)
        if not len(times) or step is None:
            reason = "has a single time, so give --step" if len(times) else "has no value yet"
            if len(learned.models) == 1:
                raise InputError(f"the {'series' if key is None else f'key {name!r}'} {reason}")
            console.say(f"warning: the key {name!r} is left out: it {reason}")
            continue
        _check_units(request, dates=kind_of(clock) != "number")
        elapsed = times_ahead(float(times[-1]), request.horizon, step, clock)
        if place < _MOST_DESCRIBED:
            _describe(name, model, console)
        given = elapsed if clock.kind == "number" else clock.restore(elapsed)
        result = model.forecast(given, request.level, future.at(name, elapsed, clock))
        yield key, rows_like(learned.label, newest, elapsed, clock, name), result


def _describe(key: str | None, model: Decomposer, console: Console) -> None:
    """Say what a forecast rests on, where the flags do not."""
    if options_of(model).auto:
        label = "auto" if key is None else f"auto, key {key!r}"
        console.say(f"{label}: chose {period_flags(model.periods)}")
    if not model.counts["ok"]:
        whose = "the model" if key is None else f"the key {key!r}"
        console.say(f"warning: {whose} is still warming up, so its forecast is rough")


def _write(outlooks: Iterator[_Outlook], writing: Writing, *, mean: bool) -> dict[Any, Forecast]:
    """Write each forecast as it is made, and keep those that a plot may need."""
    if (first := next(outlooks, None)) is None:
        raise InputError("no key could be forecast")
    names = ["expected", "lower", "upper", *["mean"] * mean]
    kept: dict[Any, Forecast] = {}
    with writing.table(names, keyed=first[0] is not None) as write:
        for key, rows, result in itertools.chain([first], outlooks):
            write(rows, {name: getattr(result, name) for name in names})
            if len(kept) <= MOST_KEYS:
                kept["" if key is None else key] = result
    return kept
