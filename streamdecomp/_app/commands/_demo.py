"""`streamdecomp demo`: a run on the made-up plant, with its live page."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import threading
import time
from collections.abc import Iterator
from datetime import timedelta
from typing import BinaryIO

import click

from streamdecomp._app import plant
from streamdecomp._app.commands._run import run
from streamdecomp._app.commands._serving import TITLE

_RUN = "--key sensor --period 1d --period 7d --alarms"
_SPEED = plant.STEP / timedelta(seconds=2)
"""How much faster than the clock the plant runs."""


@click.command(short_help="Open the live page on a made-up plant.")
@click.option(
    "--serve", metavar="[HOST:]PORT", default="0", help="Where to serve. By default a free port."
)
@click.option(
    "--open/--no-open",
    "browser",
    default=None,
    help="Open the page in a browser. By default, when run from a terminal.",
)
@click.option("--csv", is_flag=True, help="Only write the plant's history to standard output.")
def demo(serve: str, browser: bool | None, csv: bool) -> None:
    """Show a made-up plant live: a room, solar panels, a meter, and a pump that clogs.

    Five weeks of history come at once, and then ten minutes of readings every two seconds, until
    Ctrl-C. No file is written.

    \b
    Examples:
      streamdecomp demo
      streamdecomp demo --csv > plant.csv
    """
    if csv:
        _write(sys.stdout.buffer, live=False)
        return
    flags = ["-", *_RUN.split(), "--serve", serve, "--output", os.devnull]
    flags += ["--open"] * (sys.stderr.isatty() if browser is None else browser)
    with _plant_as_input(), run.make_context("run", flags) as context:
        context.meta[TITLE] = "a made-up plant"
        run.invoke(context)


@contextlib.contextmanager
def _plant_as_input() -> Iterator[None]:
    def feed(descriptor: int) -> None:
        with contextlib.suppress(OSError), open(descriptor, "wb") as pipe:  # until the run stops
            _write(pipe, live=True)

    reading, writing = os.pipe()
    threading.Thread(target=feed, args=[writing], daemon=True).start()
    before, sys.stdin = sys.stdin, open(reading)  # noqa: SIM115
    try:
        yield
    finally:
        sys.stdin = before


def _write(file: BinaryIO, *, live: bool) -> None:
    rows = itertools.groupby(plant.readings(), lambda row: (row.time - plant.START) // plant.STEP)
    lines = ["sensor,time,value\n"]
    for step, readings in rows:
        if step * plant.STEP >= plant.HISTORY:
            file.write("".join(lines).encode())
            file.flush()
            if not live:
                return
            lines.clear()
            time.sleep(plant.STEP.total_seconds() / _SPEED)
        lines += [f"{sensor},{when.isoformat()},{value}\n" for sensor, when, value in readings]
