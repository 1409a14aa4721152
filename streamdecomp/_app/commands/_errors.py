"""How a command ends when something is wrong."""

from __future__ import annotations

import os
import sys
import traceback
import warnings
from typing import Any

import click

from streamdecomp._app.runner.settings import in_flags

CLOSED_PIPE = 141
INTERRUPTED = 130
_NO_MEMORY = (
    "the input does not fit in memory; split it, or use `streamdecomp run` without --sort, which "
    "reads a file of any size"
)


class PoliteGroup(click.Group):
    """Its commands may raise ValueError, OSError or ImportError, and warn, without a traceback."""

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        cmd.params.sort(key=lambda flag: not flag.required)  # so that the help begins with them
        super().add_command(cmd, name)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except click.NoSuchOption as error:
                raise self._with_its_commands(error) from None
            except BrokenPipeError:
                _drop_output()
                ctx.exit(CLOSED_PIPE)
            except KeyboardInterrupt:
                ctx.exit(INTERRUPTED)
            except MemoryError as error:
                traceback.clear_frames(error.__traceback__)  # which frees the memory to say so
                raise click.ClickException(_NO_MEMORY) from None
            except OSError as error:
                if error.filename == "standard output":
                    _drop_output()
                text = f"{error.filename}: {error.strerror}" if error.filename else str(error)
                raise click.ClickException(text) from None
            except (ValueError, ImportError) as error:
                raise click.ClickException(in_flags(error)) from None

    def _with_its_commands(self, error: click.NoSuchOption) -> click.UsageError:
        """Name the commands that do have a flag, as `run` has `--alarms`."""
        flag = error.option_name
        owners = [n for n, c in self.commands.items() if any(flag in p.opts for p in c.params)]
        if not owners or error.ctx is None:
            return error
        text = f"{error.ctx.info_name} has no {flag}, which is a flag of {', '.join(owners)}"
        return click.UsageError(text, error.ctx)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"warning: {in_flags(message)}", err=True)


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would complain of it once more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
