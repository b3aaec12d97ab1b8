"""Runs an HTTP server on a socket that already listens."""

import asyncio
import socket
from logging import Logger

from aiohttp import web
from aiohttp.log import server_logger


async def serve_on(
    listener: socket.socket, app: web.Application, close_within_s: float, logger: Logger = server_logger
) -> None:
    """Answer requests until this is cancelled. Only errors are logged, since an address may hold a token."""
    runner = web.AppRunner(app, access_log=None, logger=logger, shutdown_timeout=close_within_s)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        await asyncio.Event().wait()
    finally:
        await runner.cleanup()
