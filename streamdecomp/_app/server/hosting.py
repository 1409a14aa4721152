"""uvicorn on a thread of its own, held to limits that leave the process to the feed."""

from __future__ import annotations

import asyncio
import contextlib
import socket
import threading
import time
from collections.abc import Iterator

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

CPU_SHARE = 0.2
"""The share of one core that requests may use. They take it from the feed, through the GIL."""
BURST = 0.5
"""Seconds of work that a rested server does at full speed."""
MOST_CONNECTIONS = 64
CONNECTION_SECONDS = 60.0
LONGEST_REQUEST = 32_768

_HEADERS = {
    "Connection": "close",
    # Plotly writes style elements, but needs no script beyond its file.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@contextlib.contextmanager
def hosted(application: ASGIApp, listener: socket.socket) -> Iterator[None]:
    """Serve on a listening socket for as long as the block lasts."""
    server = uvicorn.Server(
        uvicorn.Config(
            application,
            http=_Connection,
            ws="none",
            lifespan="off",
            headers=list(_HEADERS.items()),
            server_header=False,
            proxy_headers=False,
            log_config=None,
            log_level="error",
            access_log=False,
            backlog=MOST_CONNECTIONS,
            limit_concurrency=4 * MOST_CONNECTIONS,  # for requests that outlive their connections
            h11_max_incomplete_event_size=LONGEST_REQUEST,
        )
    )

    async def serve() -> None:
        pacing = asyncio.create_task(_pace(server))
        await server.serve([listener])
        pacing.cancel()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="server", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(2.0)  # no client may hold up the exit


async def _pace(server: uvicorn.Server) -> None:
    """A token bucket on the thread's own CPU time. Over its share, the whole thread sleeps."""
    credit, wall, spent = BURST, time.monotonic(), time.thread_time()
    while not server.should_exit:
        await asyncio.sleep(0.05)
        earned, used = CPU_SHARE * (time.monotonic() - wall), time.thread_time() - spent
        credit = min(credit + earned - used, BURST)
        wall, spent = time.monotonic(), time.thread_time()
        time.sleep(max(-credit / CPU_SHARE, 0.0))
    for connection in list(server.server_state.connections):
        connection.transport.abort()


class _Connection(H11Protocol):
    """One request, within a time limit. A new connection beyond the limit ends the oldest.

    So slow clients can neither lock others out, nor use up the files that the feed must open.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expiry = self.loop.call_later(CONNECTION_SECONDS, transport.abort)
        others = [each for each in self.connections if isinstance(each, _Connection)]
        for oldest in sorted(others, key=lambda each: each._expiry.when())[:-MOST_CONNECTIONS]:
            oldest.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._expiry.cancel()
        super().connection_lost(exc)
