"""Keep other sites out. A browser lets any of them send requests to this machine."""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


class OwnPageOnly:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.port = app, port
        self.hosts = [name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    def _is_own(self, headers: Headers) -> bool:
        host = headers.get("host", "").lower()
        return host in self.hosts and headers.getlist("origin") in ([], [f"http://{host}"])

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if self._is_own(Headers(scope=scope)):
            await self.app(scope, receive, with_headers)
        else:
            refusal = PlainTextResponse(f"symdemog answers only its own page, at http://127.0.0.1:{self.port}/.", 403)
            await refusal(scope, receive, with_headers)
