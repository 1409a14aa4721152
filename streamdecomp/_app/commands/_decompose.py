"""`streamdecomp decompose`: the two-sided result for a whole file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import model_options
from streamdecomp._app.commands._plotting import Picture
from streamdecomp._app.commands._reading import reading_options
from streamdecomp._app.commands._stored import read_stored
from streamdecomp._app.commands._writing import Writing, writing_options
from streamdecomp._app.readers import Batch, InputError, ReadOptions
from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.answers import REFUSED, Answers
from streamdecomp._app.runner.settings import Settings, in_flags, period_flags
from streamdecomp._model.hindsight import decompose as two_sided

_ROWS_AT_ONCE = 200_000
"""Rows are written in parts, since their text takes more memory than all the rest."""


@click.command(short_help="Decompose a whole file, using past and future rows.")
@click.argument("source")
@reading_options
@model_options(stream=False)
@writing_options
def decompose(source: str, reading: ReadOptions, settings: Settings, writing: Writing) -> None:
    """Decompose all of SOURCE at once, using the rows on both sides of each.

    SOURCE is a CSV, JSON, xlsx or Parquet file, or - for standard input. It must fit in memory.

    \b
    Examples:
      streamdecomp decompose co2.csv --period 1y --plot co2.png
      streamdecomp decompose fleet.csv --key sensor -o parts.csv
    """
    if is_url(source):
        raise click.UsageError("decompose reads a file or standard input; for MQTT, use run")
    writing.check(source)
    console = writing.console()
    batch, learnable = read_stored(source, reading, settings, console, strict=writing.strict)
    settings = settings.for_times(batch.kind)
    answers = Answers.gather(batch, _fits(learnable, settings, console, strict=writing.strict))
    unused = np.isnan(learnable.values) & ~np.isnan(batch.values)
    answers.numbers[0, unused] = batch.values[unused]
    answers = answers.only(answers.status != REFUSED)
    if not len(answers.batch):
        raise InputError("no row could be used")
    with contextlib.closing(writing.open(keyed=batch.keys is not None)) as output:
        output.start()
        parts = np.arange(len(answers.batch)) // _ROWS_AT_ONCE
        for part in range(parts[-1] + 1):
            output.write(answers.only(parts == part))
    console.count(answers)
    console.summarize()
    if writing.plot:
        picture = Picture(settings)
        picture.add(answers)
        picture.draw(writing.plot, source, console.say)


def _fits(
    batch: Batch, settings: Settings, console: Console, *, strict: bool
) -> Iterator[tuple[Any, Answers]]:
    """Each key on its own. One that cannot be decomposed is reported and left out."""
    for key, rows in batch.by_key():
        own = batch if key is None else batch.take(rows)
        keywords = settings.keywords(stream=False)
        try:
            result = two_sided(own.times, own.values, x=own.x, **keywords)
        except ValueError as error:
            if key is None:
                raise
            if strict:
                raise InputError(f"key {key!r}: {error} (stopped by --strict)") from None
            console.say(f"warning: key {key!r} is left out: {in_flags(error)}")
            console.bad += len(rows)
            continue
        if settings.auto:
            label = "auto" if key is None else f"auto, key {key!r}"
            console.say(f"{label}: chose {period_flags(result.periods)}")
        yield rows, Answers.of(own, result)
