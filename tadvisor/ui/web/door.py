"""What serves a page: it listens on loopback, and answers only requests that carry its token."""

import hmac
import json
import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from tads.errors import InputError
from tads.files.text import write_private
from tadvisor.outputs.http_server import serve_on
from tadvisor.ui.charts.drawing import chart_style

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}


class Door(NamedTuple):
    """Where a page listens, and the token that opens it."""

    listener: socket.socket
    port: int
    token: str

    @classmethod
    def opened(cls, port: int | None = None, kept_in: Path | None = None) -> Self:
        """On that port, or a free one. With a file to keep them in, a restart has the same port and token again."""
        kept_port, token = 0, secrets.token_urlsafe(24)
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(kept_in.read_bytes()) if kept_in else {}
            kept_port, token = int(kept["port"]), str(kept["token"]) or token
        try:
            listener = socket.create_server((_LOOPBACK, port or kept_port))
        except (OSError, OverflowError) as error:
            if port:
                cause = f"cannot be listened on ({getattr(error, 'strerror', error)})"
                raise InputError.at(f"--web-port {port}", None, cause, "Name another, or leave it out.") from None
            listener, token = socket.create_server((_LOOPBACK, 0)), secrets.token_urlsafe(24)
        door = cls(listener, listener.getsockname()[1], token)
        if kept_in:
            write_private(kept_in, json.dumps({"format": 1, "port": door.port, "token": token}).encode())
        return door

    @property
    def address(self) -> str:
        """For a browser."""
        return f"http://{_LOOPBACK}:{self.port}/?token={self.token}"

    async def serve(
        self, html: str, script: str, style: str, posts: Mapping[str, Handler], most_body_bytes: int
    ) -> None:
        """Give a page and answer its requests, until this is cancelled. All pages share a script and a style."""
        shared_script, shared_style = (
            files(__package__).joinpath(name).read_text("utf-8") for name in ("shared.js", "shared.css")
        )
        app = web.Application(middlewares=[self._guard], client_max_size=most_body_bytes)
        app.router.add_get("/", _giving(html, "text/html"))
        app.router.add_get("/page.js", _giving(shared_script + script, "text/javascript"))
        app.router.add_get("/page.css", _giving(chart_style() + shared_style + style, "text/css"))
        for path, handler in posts.items():
            app.router.add_post(path, handler)
        await serve_on(self.listener, app, close_within_s=0.2)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """`Host` keeps out a site whose name is pointed at loopback, and `Origin` any other site in the browser."""
        host, token = request.headers.get("Host", ""), request.query.get("token", "")
        hosts = {f"{name}:{self.port}" for name in (_LOOPBACK, "localhost")}
        response: web.StreamResponse
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            response = web.Response(status=403, text="This page answers only at its own address on this machine.")
        elif not hmac.compare_digest(token.encode(errors="replace"), self.token.encode()):
            response = web.Response(status=403, text="Open the whole address that tadvisor printed, with its token.")
        else:
            try:
                response = await handler(request)
            except ValidationError as error:
                response = web.Response(status=400, text=error.errors()[0]["msg"])
        response.headers.update(_HEADERS)
        return response


def _giving(text: str, content_type: str) -> Handler:
    async def give(_: web.Request) -> web.Response:
        return web.Response(text=text, content_type=content_type)

    return give
