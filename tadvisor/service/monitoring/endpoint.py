"""Answers `/healthz` and `/metrics`. It shares the desks' event loop, so a process that hangs does not answer."""

import logging
import socket
from collections.abc import Callable, Sequence
from operator import attrgetter

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client.exposition import choose_encoder

from tadvisor.outputs.http_server import serve_on
from tadvisor.service.monitoring.health import Health, Watched
from tadvisor.service.monitoring.metrics import Metrics

_CLOSE_WITHIN_S = 1
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}

_LOG = logging.getLogger(__name__)  # without a traceback for each request that is no HTTP: its sender gets the error
_LOG.addFilter(lambda record: not record.exc_info or not isinstance(record.exc_info[1], HttpProcessingError))


class Endpoint:
    """The HTTP server of a process. It only reads."""

    def __init__(self, listener: socket.socket, watched: Sequence[Watched]) -> None:
        self._listener, self._watched, self._metrics = listener, watched, Metrics(watched)

    async def serve(self) -> None:
        """Answer requests until this is cancelled."""
        app = web.Application()
        app.router.add_get("/healthz", self._health_by(attrgetter("is_well")))
        app.router.add_get("/healthz/now", self._health_by(attrgetter("is_well_now")))
        app.router.add_get("/metrics", self._give_metrics)
        await serve_on(self._listener, app, _CLOSE_WITHIN_S, _LOG)

    def _health_by(self, passes: Callable[[Health], bool]) -> Handler:
        async def give(_: web.Request) -> web.Response:
            found = [each.health() for each in self._watched]
            posts = {each.post: {"healthy": passes(each), "phase": each.phase, "alerts": each.alerts} for each in found}
            is_well = all(map(passes, found))
            body = {"healthy": is_well, "posts": posts}
            return web.json_response(body, status=200 if is_well else 503, headers=_HEADERS)

        return give

    async def _give_metrics(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(self._metrics.registry), headers={"Content-Type": content_type, **_HEADERS})
