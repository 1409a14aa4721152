"""`streamdecomp decompose`: the two-sided result for a whole file."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from dataclasses import replace

import click
import numpy as np

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import model_options
from streamdecomp._app.commands._plotting import Picture
from streamdecomp._app.commands._reading import reading_options
from streamdecomp._app.commands._writing import Writing, writing_options
from streamdecomp._app.readers import Batch, InputError, ReadOptions, read_series
from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.answers import NUMBERS, Answers
from streamdecomp._app.runner.learner import REFUSED, usable
from streamdecomp._app.runner.search import describe, find_periods
from streamdecomp._app.runner.settings import Settings, in_flags
from streamdecomp._base.results import STATUS_NAMES, Decomposition
from streamdecomp._model.hindsight import decompose as two_sided


@click.command(short_help="Decompose a whole file, using past and future rows.")
@click.argument("source")
@reading_options
@model_options(stream=False)
@writing_options
def decompose(source: str, reading: ReadOptions, settings: Settings, writing: Writing) -> None:
    """Decompose all of SOURCE at once, using the rows on both sides of each.

    SOURCE is a CSV, TSV or JSON Lines file, or - for standard input. It must fit in memory.

    \b
    Examples:
      streamdecomp decompose co2.csv --period 1y --plot co2.png
      streamdecomp decompose fleet.csv --period auto --key sensor -o parts.csv
    """
    if is_url(source):
        raise click.UsageError("decompose reads a file or standard input; for MQTT, use run")
    writing.check(source)
    console = writing.console()
    with contextlib.closing(console):
        batch = read_series(source, reading, notify=console.say, progress=console.progress)
    learnable, faults = usable(batch, settings)
    if writing.strict and (batch.bad or faults):
        raise InputError(f"{min(batch.bad + faults)} (stopped by --strict)")
    console.reject(batch.bad)
    console.remark(faults)
    answers = _answer(learnable, settings, console, strict=writing.strict)
    answers.numbers[0] = batch.values
    answers = answers.only(answers.status != REFUSED)
    if not len(answers.batch):
        raise InputError("no row could be used")
    with contextlib.closing(writing.open(keyed=batch.keys is not None)) as output:
        output.start()
        output.write(answers)
    console.count(answers)
    console.summarize()
    if writing.plot:
        picture = Picture()
        picture.add(answers)
        picture.draw(writing.plot, source, console.say)


def _answer(batch: Batch, settings: Settings, console: Console, *, strict: bool) -> Answers:
    """Each key on its own. One that cannot be decomposed is reported and left out."""
    if batch.keys is None:
        return Answers.of(batch, _fit(batch, slice(None), settings, console, "auto"))
    groups = defaultdict(list)
    for row, key in enumerate(batch.keys):
        groups[key].append(row)
    numbers = np.full((len(NUMBERS), len(batch)), np.nan)
    status = np.full(len(batch), REFUSED, STATUS_NAMES.dtype)
    for key, rows in groups.items():
        try:
            result = _fit(batch, rows, settings, console, f"auto, key {key!r}")
        except ValueError as error:
            if strict:
                raise InputError(f"key {key!r}: {error} (stopped by --strict)") from None
            console.say(f"warning: key {key!r} is left out: {in_flags(error)}")
            console.bad += len(rows)
        else:
            numbers[1:, rows] = [getattr(result, name) for name in NUMBERS[1:]]
            status[rows] = result.status
    return Answers(batch, numbers, status)


def _fit(
    batch: Batch, rows: slice | list[int], settings: Settings, console: Console, label: str
) -> Decomposition:
    times, values = batch.times[rows], batch.values[rows]
    if settings.auto:
        settings = replace(settings, period=find_periods(times, values, batch.kind, settings))
        console.say(f"{label}: chose {describe(settings.period)}")
    return two_sided(times, values, **settings.keywords())
