"""The flags that say where results go, and the checks that they harm no other file."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import Command
from streamdecomp._app.commands._parquet import ParquetOutput
from streamdecomp._app.commands._plotting import check_plot
from streamdecomp._app.readers import Batch
from streamdecomp._app.runner.address import is_url
from streamdecomp._app.runner.answers import Columns, Format, table_lines
from streamdecomp._app.runner.output import Output
from streamdecomp._app.runner.settings import Settings

_ENDINGS = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}


@dataclass(frozen=True)
class Writing:
    """What to write, and how to treat bad rows."""

    output: str | None
    format: str | None
    plot: str | None
    strict: bool
    quiet: bool
    alarms: str | None = None
    """The file for alarms."""
    settings: Settings = field(default_factory=Settings)

    @property
    def form(self) -> str | None:
        """The format that the user chose, by flag or by the output's name."""
        return self.format or _ENDINGS.get(Path(self.output or "").suffix.lower())

    def open(self, *, keyed: bool) -> Any:
        if self.form == "parquet":
            return self.parquet()
        form: Format = "jsonl" if self.form == "jsonl" else "csv"
        return Output(self.output, form, keyed=keyed, extra=self.settings.extra_columns)

    @contextlib.contextmanager
    def table(self, names: list[str], *, keyed: bool) -> Iterator[Callable[[Batch, Columns], None]]:
        """A function that writes the keys and times of a batch, beside columns of these names."""
        if self.form == "parquet":
            with contextlib.closing(self.parquet()) as parquet:
                yield lambda rows, columns: parquet.add(parquet.leading(rows) | columns)
            return
        form: Format = "jsonl" if self.form == "jsonl" else "csv"
        with click.open_file(self.output or "-", "wb") as file:

            def put(lines: list[str]) -> None:
                file.write("".join(f"{line}\n" for line in lines).encode(errors="backslashreplace"))
                file.flush()

            put([",".join(["key"] * keyed + ["time", *names])] if form == "csv" else [])
            yield lambda rows, columns: put(table_lines(rows, columns, form))

    def parquet(self) -> ParquetOutput:
        return ParquetOutput(str(self.output), self.settings.tz)

    def console(self, unit: str = "line") -> Console:
        rows_on_screen = self.output in (None, "-") and sys.stdout.isatty()
        return Console(quiet=self.quiet, bar=not rows_on_screen, unit=unit)

    def check(self, source: str, state: str | None = None, future: str | None = None) -> None:
        """Refuse at once what would fail at the end, or overwrite a file that is in use."""
        if state in ("-", ""):
            raise click.UsageError("--state needs the name of a file")
        targets = {"--output": self.output, "--plot": self.plot, "--state": state}
        targets |= {"--alarms": self.alarms, "--future": future}
        if self.alarms == "-" or os.path.isdir(self.alarms or ""):
            raise click.UsageError("--alarms takes the name of a file, or nothing")
        files = {flag: path for flag, path in targets.items() if path not in (None, "-")}
        for flag, path in files.items():
            if not Path(str(path)).absolute().parent.is_dir():
                raise click.UsageError(f"the folder of {flag} {path} does not exist")
        for (one, a), (other, b) in itertools.combinations({"SOURCE": source, **files}.items(), 2):
            if _same_file(str(a), str(b)):
                raise click.UsageError(f"{one} and {other} are the same file, {b}")
        if Path(self.output or "").suffix.lower() in (".gz", ".xlsx"):
            raise click.UsageError(
                f"--output {self.output}: rows are written as .csv, .jsonl or .parquet"
            )
        if self.form == "parquet":
            if state or is_url(source) or "--output" not in files:
                raise click.UsageError(
                    "Parquet can be read only once it is closed, and cannot be added to, so it "
                    "needs --output FILE and no --state or MQTT; write .csv or .jsonl instead"
                )
            self.parquet()
        if self.plot is not None:
            check_plot(self.plot)


_FLAGS: dict[str, dict[str, Any]] = {
    "--output -o": {
        "type": click.Path(dir_okay=False, allow_dash=True),
        "help": "Write rows here, not to standard output.",
    },
    "--format": {
        "type": click.Choice(["csv", "jsonl", "parquet"], case_sensitive=False),
        "help": "Format of the rows. By default the ending of --output decides, or else csv.",
    },
    "--plot": {
        "type": click.Path(dir_okay=False),
        "help": "Draw the result: .png, .svg, .pdf, or .html for a page that zooms.",
    },
    "--strict": {"is_flag": True, "help": "Stop at the first bad row."},
    "--quiet -q": {"is_flag": True, "help": "Report only bad rows, warnings and errors."},
}


def writing_options(command: Command) -> Command:
    """Add the output's flags to a command, which gets them as one argument, `writing`."""

    @functools.wraps(command)
    def with_writing(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in (flag.split()[0][2:] for flag in _FLAGS)}
        writing = Writing(**given, alarms=kwargs.pop("alarm_file"), settings=kwargs["settings"])
        return command(*args, writing=writing, **kwargs)

    for flag, details in reversed(_FLAGS.items()):
        click.option(*flag.split(), **details)(with_writing)
    return with_writing


def _same_file(first: str, second: str) -> bool:
    try:
        mine = os.fstat(sys.stdin.fileno()) if first == "-" else os.stat(first)
        return os.path.samestat(mine, os.stat(second)) and os.path.isfile(second)
    except (OSError, ValueError, AttributeError):
        return os.path.realpath(first) == os.path.realpath(second)
