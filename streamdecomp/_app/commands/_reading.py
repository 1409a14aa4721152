"""The flags that say how to read an input, for every command that reads one."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from streamdecomp._app.readers import ReadOptions
from streamdecomp._app.runner.address import is_url
from streamdecomp._time.zones import read_zone

_FLAGS: dict[str, dict[str, Any]] = {
    "time": {
        "metavar": "COL",
        "help": "Column of times, by name or by position from 1. For two columns: date,time.",
    },
    "value": {"metavar": "COL", "help": "Column of values. In nested JSON, a path: data.temp."},
    "values": {
        "metavar": "COLS",
        "help": "Several columns of values, like a,b, or all. Each is a series, keyed by its name.",
    },
    "key": {"metavar": "COL", "help": "Column that tells series apart. For several: site,sensor."},
    "merge_series": {
        "is_flag": True,
        "help": "Take rows as one series even where a column such as sensor differs.",
    },
    "sort": {"is_flag": True, "help": "Order the rows by time first. They must fit in memory."},
    "stamp_on_arrival": {
        "is_flag": True,
        "help": "Pipes and MQTT: give each row the time at which it arrives.",
    },
    "sheet": {"metavar": "NAME", "help": "Sheet of a spreadsheet. By default the first table."},
    "tz": {"metavar": "ZONE", "help": "Zone whose wall clock sets the phase, like Europe/Rome."},
    "na": {
        "metavar": "TEXT",
        "multiple": True,
        "help": "A value that means missing, like -9999. May be repeated.",
    },
    "date_order": {
        "type": click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        "help": "Order of day, month and year in dates like 01/02/2024.",
    },
    "time_format": {"metavar": "FORMAT", "help": "strptime format of the times, like '%Y %j %H'."},
    "time_unit": {
        "type": click.Choice(["s", "ms", "us", "ns", "year", "excel"], case_sensitive=False),
        "help": "What numeric times count: Unix time, decimal years or spreadsheet days.",
    },
    "encoding": {"metavar": "NAME", "help": "Text encoding, like cp1251."},
    "delimiter": {"metavar": "CHAR", "help": "What separates columns: a character, tab or space."},
    "decimal": {"type": click.Choice([".", ","]), "help": "Decimal mark."},
    "input_format": {
        "type": click.Choice(["csv", "jsonl"], case_sensitive=False),
        "help": "Format of the input. By default its content decides.",
    },
    "skip_lines": {
        "type": click.IntRange(min=0),
        "default": 0,
        "metavar": "N",
        "help": "Ignore the first N lines.",
    },
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reader's flags to a command, which gets them as one argument, `reading`.

    The command should read with `reading.with_durations([*periods, window, ...])`, and give
    `reading.tz` to its model.
    """

    @functools.wraps(command)
    def with_reading(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in _FLAGS}
        try:
            read_zone(given["tz"])
            reading = ReadOptions(**given)
        except ValueError as error:
            raise click.UsageError(str(error).replace("tz=", "--tz ")) from None
        if is_url(kwargs.get("source", "")) and (reading.sort or reading.sheet):
            raise click.UsageError("--sort and --sheet are for files; a broker's feed has no end")
        return command(*args, reading=reading, **kwargs)

    for name, settings in reversed(_FLAGS.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(with_reading)
    return with_reading
