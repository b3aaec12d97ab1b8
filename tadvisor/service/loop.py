"""The event loop of `serve` and of a console that only prints."""

import asyncio
import gc
from collections.abc import Coroutine
from typing import Any

import uvloop  # it comes with SPADE

# A day's plan is a million objects that stay. By default Python would walk them all every minute or so of a fast run.
_COLLECTOR_THRESHOLDS = (700, 5, 1000)


def run_service(work: Coroutine[Any, Any, None]) -> None:
    """For a process that mostly passes messages, and must not keep any of them waiting."""
    usual = gc.get_threshold()
    gc.set_threshold(*_COLLECTOR_THRESHOLDS)
    try:
        with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
            runner.run(work)
    finally:
        gc.set_threshold(*usual)
