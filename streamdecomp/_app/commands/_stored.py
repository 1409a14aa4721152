"""A whole input, for the commands that hold it in memory."""

from __future__ import annotations

import contextlib

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._writing import Writing
from streamdecomp._app.readers import Batch, InputError, ReadOptions, read_series
from streamdecomp._app.runner.learner import options_for, usable
from streamdecomp._app.runner.notices import Notices
from streamdecomp._app.runner.settings import Settings
from streamdecomp._base.alarms import Alarm


def read_stored(
    source: str, reading: ReadOptions, settings: Settings, console: Console, *, strict: bool
) -> tuple[Batch, Batch]:
    """The rows as they were read, and with the values that the model cannot take as missing."""
    batch = read_series(source, reading, notify=console.say, progress=console.progress)
    console.close()
    learnable, faults = usable(batch, options_for(settings))
    if strict and (batch.bad or faults):
        raise InputError(f"{min(batch.bad + faults)} (stopped by --strict)")
    console.reject(batch.bad)
    console.remark(faults)
    return batch, learnable


def report_alarms(alarms: list[Alarm], rows: Batch, writing: Writing, console: Console) -> None:
    """Tell of the alarms that these rows raised and ended, since no column will."""
    console.alarm(alarms)
    if writing.alarms:
        notices = Notices(writing.alarms, writing.settings.tz, numeric=rows.numeric_labels)
        with contextlib.closing(notices.file):
            notices.file.start()
            notices.write(alarms)
