"""The web application: what each path answers."""

from __future__ import annotations

import asyncio
import functools
import gzip
import time
import zlib

from prometheus_client import generate_latest
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from streamdecomp._app.server.access import TOKEN, Access
from streamdecomp._app.server.board import MOST_ROWS, Board
from streamdecomp._app.server.metrics import registry_of
from streamdecomp._plot.page import SCRIPTS, STYLE, asset, printable, served_page, to_json
from streamdecomp._time.durations import read_duration

MOST_SENSORS = 200
"""How many sensors one request may list."""
_REUSE = 10
"""The metrics are served again for this many times as long as they took to make."""
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def application(board: Board, access: Access, metrics_keys: int) -> ASGIApp:
    paths = _Paths(board, metrics_keys)
    inner = Starlette(
        routes=[
            Route("/", paths.page),
            Route("/assets/{name}", paths.asset),
            Route("/api/fleet", paths.fleet),
            Route("/api/sensor", paths.sensor),
            Route("/metrics", paths.metrics),
            Route("/healthz", paths.health),
        ]
    )

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        await (_refusal(access, Headers(scope=scope)) or inner)(scope, receive, send)

    return guarded


def _refusal(access: Access, headers: Headers) -> Response | None:
    if not access.knows_host(headers.get("host", "")):
        return PlainTextResponse("the Host header must be localhost or a loopback address", 400)
    if not access.admits(headers.get("authorization", "")):
        text = f"give the token in ${TOKEN} as a bearer token, or as the password of any user"
        return PlainTextResponse(text, 401, {"WWW-Authenticate": 'Basic realm="streamdecomp"'})
    return None


class _Paths:
    def __init__(self, board: Board, metrics_keys: int) -> None:
        self._board, self._registry = board, registry_of(board, metrics_keys)
        self._assets = {name: asset(name) for name in (STYLE, *SCRIPTS)}
        self._metrics, self._metrics_until = b"", 0.0
        version = f"{zlib.crc32(b''.join(self._assets.values())):x}"
        self._page = served_page(printable(board.title), version)

    async def page(self, request: Request) -> Response:
        return HTMLResponse(self._page)

    async def asset(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in self._assets:
            raise HTTPException(404)
        body = self._assets[name]
        headers = {"Cache-Control": "private, max-age=31536000", "Vary": "Accept-Encoding"}
        if "gzip" in request.headers.get("accept-encoding", ""):
            body, headers["Content-Encoding"] = _packed(body), "gzip"
        return Response(body, 200, headers, "text/css" if name == STYLE else "text/javascript")

    async def fleet(self, request: Request) -> Response:
        offset, limit = _count(request, "offset", 0), _count(request, "limit", 50)
        search = request.query_params.get("q", "")
        return _json(self._board.fleet(search, offset, min(limit, MOST_SENSORS)))

    async def sensor(self, request: Request) -> Response:
        board, query = self._board, request.query_params
        key, rows = query.get("key", ""), min(_count(request, "rows", 1000), MOST_ROWS)
        if key not in board.history:
            raise HTTPException(404, "there is no such key; /api/fleet lists them")
        if (version := board.version(key)) == query.get("unless"):
            return Response(status_code=204)
        try:
            ahead = query.get("horizon")
            horizon = None if ahead is None else read_duration(ahead, "horizon").length
            level = float(query.get("level", 0.95))
            model = await asyncio.to_thread(board.copy_model, key)
            found = board.sensor(key, model, rows, horizon, level)
        except ValueError as error:
            raise HTTPException(400, str(error)) from None
        return _json({**found, "version": "" if model is None else version})

    async def metrics(self, request: Request) -> Response:
        if time.monotonic() >= self._metrics_until:
            began = time.thread_time()
            self._metrics = generate_latest(self._registry)
            self._metrics_until = time.monotonic() + _REUSE * (time.thread_time() - began)
        return Response(self._metrics, 200, {"Cache-Control": "no-store"}, _PROMETHEUS_TEXT)

    async def health(self, request: Request) -> Response:
        return _json({"status": "ok", **self._board.summary()})


def _count(request: Request, name: str, default: int) -> int:
    text = request.query_params.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise HTTPException(400, f"{name} must be a whole number, such as {default}")
    return int(text)


def _json(document: object) -> Response:
    return Response(to_json(document), 200, {"Cache-Control": "no-store"}, "application/json")


@functools.cache
def _packed(body: bytes) -> bytes:
    return gzip.compress(body, compresslevel=3)
