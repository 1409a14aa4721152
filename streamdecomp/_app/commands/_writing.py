"""The flags that say where results go, and the checks that they harm no other file."""

from __future__ import annotations

import functools
import itertools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import Command
from streamdecomp._app.commands._plotting import check_plot
from streamdecomp._app.runner.answers import Format
from streamdecomp._app.runner.output import Output


@dataclass(frozen=True)
class Writing:
    """What to write, and how to treat bad rows."""

    output: str | None
    format: Format | None
    plot: str | None
    strict: bool
    quiet: bool

    def open(self, *, keyed: bool) -> Output:
        lines = Path(self.output or "").suffix.lower() in (".jsonl", ".ndjson")
        return Output(self.output, self.format or ("jsonl" if lines else "csv"), keyed=keyed)

    def console(self, unit: str = "line") -> Console:
        rows_on_screen = self.output in (None, "-") and sys.stdout.isatty()
        return Console(quiet=self.quiet, bar=not rows_on_screen, unit=unit)

    def check(self, source: str, state: str | None = None) -> None:
        """Refuse at once what would fail at the end, or overwrite a file that is in use."""
        if state in ("-", ""):
            raise click.UsageError("--state needs the name of a file")
        targets = {"--output": self.output, "--plot": self.plot, "--state": state}
        files = {flag: path for flag, path in targets.items() if path not in (None, "-")}
        for flag, path in files.items():
            if not Path(str(path)).absolute().parent.is_dir():
                raise click.UsageError(f"the folder of {flag} {path} does not exist")
        for (one, a), (other, b) in itertools.combinations({"SOURCE": source, **files}.items(), 2):
            if _same_file(str(a), str(b)):
                raise click.UsageError(f"{one} and {other} are the same file, {b}")
        if Path(self.output or "").suffix.lower() in (".gz", ".xlsx", ".parquet"):
            raise click.UsageError(f"--output {self.output}: rows are written as .csv or .jsonl")
        if self.plot is not None:
            check_plot(self.plot)


_FLAGS: dict[str, dict[str, Any]] = {
    "--output -o": {
        "type": click.Path(dir_okay=False, allow_dash=True),
        "help": "Write rows here, not to standard output.",
    },
    "--format": {
        "type": click.Choice(["csv", "jsonl"], case_sensitive=False),
        "help": "Format of the rows. By default csv, or jsonl for an --output that ends so.",
    },
    "--plot": {"type": click.Path(dir_okay=False), "help": "Draw the result: .png, .svg or .pdf."},
    "--strict": {"is_flag": True, "help": "Stop at the first bad row."},
    "--quiet -q": {"is_flag": True, "help": "Report only bad rows, warnings and errors."},
}


def writing_options(command: Command) -> Command:
    """Add the output's flags to a command, which gets them as one argument, `writing`."""

    @functools.wraps(command)
    def with_writing(*args: Any, **kwargs: Any) -> Any:
        writing = Writing(*(kwargs.pop(flag.split()[0][2:]) for flag in _FLAGS))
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
