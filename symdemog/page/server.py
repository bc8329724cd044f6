"""Serve the page on the loopback interface. Each task is answered by a stream of events, one JSON object to a line."""

from __future__ import annotations

import json
import mimetypes
import os
import socket
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, suppress
from importlib.resources import files

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from symdemog.errors import ModelError
from symdemog.files.text_files import MAX_BYTES
from symdemog.page.guard import OwnPageOnly
from symdemog.page.orders import MALFORMED, TOO_LARGE, failure, read_order
from symdemog.page.pool import Pool
from symdemog.page.worker import TASKS

USUAL_PORT = 8642
_MAX_BODY = 2 * MAX_BYTES  # a file grows by a third on its way
_PREVIEW_SECONDS = 30
_STYLES = {"solution.css": "symdemog.reports.formats", "marks.css": "symdemog.checking"}
_READING = [("preview", "x' = ax(1 - y); y' = y(x - b)"), ("preview", "[0 b; p 0]")]
_SOLVING = [
    ("solve", "x' = ax(1 - x)"),
    ("solve", "x' = x(1 - y); y' = y(x - 1)"),
    ("solve", "[1 b; 1/2 0]"),
    ("mark", "x = 1\n2x = 2"),
]


async def _body(request: Request) -> bytes | None:
    """None if it is too large. The rest is still read, or the browser would not wait for the refusal."""
    kept, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size <= _MAX_BODY:
            kept.append(chunk)
    return b"".join(kept) if size <= _MAX_BODY else None


def application(previews: Pool, analyses: Pool, is_stopping: Callable[[], bool]) -> Starlette:
    """The preview has a worker of its own, so that it never waits for an analysis."""

    async def answer(request: Request) -> Response:
        task = request.path_params["task"]
        if task not in TASKS or request.headers.get("content-type", "").partition(";")[0] != "application/json":
            return JSONResponse(failure(MALFORMED), 400)
        try:
            if (body := await _body(request)) is None:
                return JSONResponse(failure(TOO_LARGE), 413)
            order = read_order(body)
            pool, patience = (previews, _PREVIEW_SECONDS) if task == "preview" else (analyses, 3 * order.budget + 180)
        except ModelError as error:
            return JSONResponse(failure(str(error)), 400)
        except ClientDisconnect:
            return Response(status_code=400)

        async def abandoned() -> bool:
            return is_stopping() or await request.is_disconnected()

        async def lines() -> AsyncIterator[str]:
            async with aclosing(pool.run(task, order, patience, abandoned)) as events:
                async for event in events:
                    yield json.dumps(event) + "\n"

        return StreamingResponse(lines(), media_type="application/x-ndjson")

    def style(request: Request) -> Response:
        name = request.url.path.removeprefix("/")
        return Response(files(_STYLES[name]).joinpath(name).read_bytes(), media_type="text/css")

    static = StaticFiles(packages=[("symdemog.page", "static")], html=True)
    styles = [Route(f"/{name}", style) for name in _STYLES]
    return Starlette(routes=[Route("/task/{task}", answer, methods=["POST"]), *styles, Mount("/", static)])


def _listener(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        reason = os.strerror(error.errno or 0)
        raise ModelError(
            f"Cannot listen on port {port}: {reason}. Choose another with --port, or leave it out."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each short event would wait for the next
    return listener


def serve(port: int | None, browser: bool) -> None:
    mimetypes.add_type("text/javascript", ".js")  # the registry of Windows may say otherwise
    with _listener(port) as listener:
        port = listener.getsockname()[1]
        app = application(Pool(1, _READING), Pool(2, _SOLVING), lambda: server.should_exit)
        settings = uvicorn.Config(
            OwnPageOnly(app, port), lifespan="off", ws="none", log_level="warning", timeout_graceful_shutdown=2
        )
        server, address = uvicorn.Server(settings), f"http://127.0.0.1:{port}/"
        print(f"The page is at {address}\nPress Ctrl-C to stop.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])
