"""The flags that serve a run over HTTP."""

from __future__ import annotations

import functools
import os
import threading
import time
import webbrowser
from typing import Any

import click

from streamdecomp._app.commands._console import Console
from streamdecomp._app.commands._modelling import Command
from streamdecomp._app.commands._plotting import title_of
from streamdecomp._app.runner.session import Session
from streamdecomp._app.runner.stopping import Stopper
from streamdecomp._app.server.access import TOKEN, Access
from streamdecomp._app.server.board import Board
from streamdecomp._base.extras import require

METRICS_KEYS = 1000
TITLE = "streamdecomp.title"
"""Where in click's context a command that starts a run may name its page."""


class Serving:
    """The server of one run, which lasts as long as the command. Without an address, nothing."""

    def __init__(self, address: str | None, metrics_keys: int | None, browser: bool) -> None:
        self._metrics_keys = METRICS_KEYS if metrics_keys is None else metrics_keys
        self._browser, self._access = browser, None
        self._context = click.get_current_context()
        if address is None:
            if browser or metrics_keys is not None:
                raise click.UsageError("--open and --metrics-keys need --serve")
            return
        try:
            self._access = Access.read(address, os.environ)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        for package in ("starlette", "uvicorn", "prometheus_client", "plotly"):
            require(package, "serve")
        self._listener = self._context.with_resource(self._access.listen())

    def start(self, session: Session, console: Console, source: str) -> None:
        """Begin to answer requests. Call it before the session's first row."""
        if self._access is None:
            return
        from streamdecomp._app.server.hosting import hosted
        from streamdecomp._app.server.routes import application

        title = self._context.meta.get(TITLE) or title_of(source) or "standard input"
        self._board = Board(session, console, title)
        self._say, self._url = console.say, self._access.url(self._listener.getsockname()[1])
        app = application(self._board, self._access, self._metrics_keys)
        self._context.with_resource(hosted(app, self._listener))
        self._say(f"serving on {self._url}")
        if self._browser:  # a text browser would not return
            threading.Thread(target=webbrowser.open, args=[self._url], daemon=True).start()

    def linger(self) -> None:
        """After the input has ended, go on serving until a signal comes."""
        if self._access is None or not (self._board.tally.statuses or self._board.tally.repeated):
            return
        with Stopper() as stopper:
            self._board.ended = True
            self._say(f"the input has ended; still serving on {self._url} until Ctrl-C")
            while stopper.signal is None:
                time.sleep(0.1)


def serving_options(command: Command) -> Command:
    """Add the server's flags to a command, which gets them as one argument, `serving`."""

    @click.option(
        "--serve",
        metavar="[HOST:]PORT",
        help="Serve a live page, JSON and Prometheus metrics. Any HOST but this machine's "
        f"loopback needs a token in ${TOKEN}.",
    )
    @click.option("--open", "browser", is_flag=True, help="Open the served page in a browser.")
    @click.option(
        "--metrics-keys",
        type=click.IntRange(min=0),
        metavar="N",
        help=f"Give metrics for at most this many keys. By default {METRICS_KEYS:,}.",
    )
    @functools.wraps(command)
    def with_serving(
        *args: Any, serve: str | None, metrics_keys: int | None, browser: bool, **kwargs: Any
    ) -> Any:
        return command(*args, serving=Serving(serve, metrics_keys, browser), **kwargs)

    return with_serving
