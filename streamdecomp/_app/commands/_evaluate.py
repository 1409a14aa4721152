"""`streamdecomp evaluate`: forecasts scored on the fly, for a stored series."""

from __future__ import annotations

import contextlib
import csv
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import model_options
from streamdecomp._app.commands._reading import reading_options
from streamdecomp._app.commands._stored import read_stored
from streamdecomp._app.commands._writing import Writing, writing_options
from streamdecomp._app.readers import Batch, InputError, ReadOptions
from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.settings import Settings, in_flags, period_flags
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.hindsight import decompose
from streamdecomp._time.durations import Duration, read_periods
from streamdecomp._time.times import read_times
from streamdecomp.evaluation import Evaluator, Report
from streamdecomp.evaluation._settings import or_zero

_MODEL = "streamdecomp"


def _duration_flag(flag: str, text: str, **details: Any) -> Callable[[Any], Any]:
    return click.option(flag, metavar="DURATION", help=text, **details)


@click.command(short_help="Score forecasts against the rows that follow them.")
@click.argument("source")
@_duration_flag(
    "--horizon", "How far ahead to forecast. May be repeated.", multiple=True, required=True
)
@click.option("--level", type=float, default=0.95, help="Level of the intervals. By default 0.95.")
@_duration_flag("--warm-up", "How long the model only learns. By default two periods.")
@_duration_flag("--recent", "Length of the recent window. By default four periods or horizons.")
@_duration_flag("--every", "Least time between forecasts. By default each row has one.")
@_duration_flag("--tolerance", "How far a row may be from a target. By default half a step.")
@reading_options
@model_options()
@writing_options
def evaluate(
    source: str, reading: ReadOptions, settings: Settings, writing: Writing, **options: Any
) -> None:
    """Replay SOURCE as if it were live, and score each forecast when its time arrives.

    SOURCE is a CSV, JSON, xlsx or Parquet file, or - for standard input. It must fit in memory.
    Skill is 1 - MAE / the MAE of the naive or seasonal naive forecast: above 0 is better.

    \b
    Examples:
      streamdecomp evaluate meter.csv --period 1d --horizon 1h --horizon 1d --plot errors.png
      streamdecomp evaluate fleet.csv --period 1d --horizon 6h --key sensor -o scores.csv
    """
    if is_url(source):
        raise click.UsageError("evaluate reads a file or standard input; record the feed first")
    durations = _check(settings, options)
    writing.check(source)
    console = writing.console()
    with contextlib.closing(console):
        reading = reading.with_durations(durations)
        batch = read_stored(source, reading, settings, console, strict=writing.strict)[1]
        reports = dict(_replay(batch, settings.for_times(batch.kind), options, console))
    console.tell_if_unordered()
    if console.bad:
        console.say(f"{console.bad:,} bad, left out")
    scored = [key for key, report in reports.items() if _has_scores(report)]
    if not scored:
        raise InputError(
            "no forecast could be scored: the series must outlast --warm-up (by default two "
            "periods) plus --horizon, and a row must fall within --tolerance of a target"
        )
    _write(reports, writing)
    if writing.plot:
        if len(reports) > 1:
            console.say(f"the plot shows only the key {scored[0]!r}")
        title = scored[0] or ("" if source == "-" else Path(source).name)
        reports[scored[0]].plot(writing.plot, title=title)


for _flag in evaluate.params:
    if isinstance(_flag, click.Option) and _flag.name == "output":
        _flag.help = "Write the scores here, not to standard output."
    elif isinstance(_flag, click.Option) and _flag.name == "format":
        _flag.help = "By default a table to read, unless --output ends in .csv, .jsonl or .parquet."


def _check(settings: Settings, options: dict[str, Any]) -> list[Duration]:
    """Refuse bad flags before any reading, and return every duration among them."""
    try:
        Evaluator(period=settings.period, **options)
    except ValueError as error:
        raise click.UsageError(in_flags(error)) from None
    spans = [or_zero(options[name], name) for name in ("warm_up", "recent", "every", "tolerance")]
    given = [*settings.durations, *read_periods(options["horizon"]), *spans]
    return [duration for duration in given if duration and duration.length]


def _replay(
    batch: Batch, settings: Settings, options: dict[str, Any], console: Console
) -> Iterator[tuple[str | None, Report]]:
    """Each key on its own."""
    done = 0
    for key, rows in batch.by_key():
        own = batch if key is None else batch.take(rows)
        model = Decomposer(**settings.keywords())
        found = _baseline(own, key, settings, options, console) if settings.auto else {}
        evaluator = Evaluator({_MODEL: model}, **options | found)
        x = {name: column.tolist() for name, column in (own.x or {}).items()}
        for row, (time, value) in enumerate(
            zip(own.times.tolist(), own.values.tolist(), strict=True)
        ):
            evaluator.update(time, value, {name: column[row] for name, column in x.items()})
            if (done := done + 1) % 256 == 0:
                console.progress(done, len(batch))
        console.statuses.update(model.counts)
        yield key, evaluator.report()


def _baseline(
    batch: Batch, key: str | None, settings: Settings, options: dict[str, Any], console: Console
) -> dict[str, Any]:
    """A period for the seasonal naive forecast, from rows that are then not scored."""
    third = batch.take(slice(max(len(batch) // 3, 1)))
    periods: tuple[str, ...] = ()
    with contextlib.suppress(ValueError):  # too few rows
        plain = Settings(auto=True, kind=settings.kind, per=settings.per, tz=settings.tz)
        periods = decompose(third.times, third.values, **plain.keywords(stream=False)).periods
    label = "auto" if key is None else f"auto, key {key!r}"
    console.say(
        f"{label}: chose {period_flags(periods)} from the first {len(third):,} rows, for the "
        "baseline; the model finds its own"
    )
    least = float(np.ptp(read_times(third.times).seconds))
    given = or_zero(options["warm_up"], "warm_up") or Duration(0.0)
    unit = read_periods(options["horizon"])[0].has_unit
    warm_up = given if given.length >= least else Duration(least, has_unit=unit)
    return {"period": list(periods), "warm_up": warm_up}


def _has_scores(report: Report) -> bool:
    return any(line["n"] for line in report.to_dicts())


def _write(reports: dict[str | None, Report], writing: Writing) -> None:
    lines = [
        ({} if key is None else {"key": key})
        | {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in line.items()}
        for key, report in reports.items()
        for line in report.to_dicts()
    ]
    names = list(dict.fromkeys(name for line in lines for name in line))
    if writing.form == "parquet":
        with contextlib.closing(writing.parquet()) as table:
            table.add({name: [line.get(name) for line in lines] for name in names})
        return
    with click.open_file(writing.output or "-", "w", encoding="utf-8") as output:
        if writing.form == "jsonl":
            output.writelines(json.dumps(line, ensure_ascii=False) + "\n" for line in lines)
        elif writing.form == "csv":
            writer = csv.DictWriter(output, names, lineterminator="\n")
            writer.writeheader()
            writer.writerows(lines)
        else:
            titles = ("" if key is None else f"key {key!r}: " for key in reports)
            output.write(
                "\n".join(f"{t}{r}\n" for t, r in zip(titles, reports.values(), strict=True))
            )
