"""The event loop: uvloop where it installs."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from protocol.clock import FineSelectorLoop, fine_timers

Result = TypeVar("Result")


def run(main: Coroutine[Any, Any, Result]) -> Result:
    with fine_timers(), asyncio.Runner(loop_factory=_new_loop) as runner:
        return runner.run(main)


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:  # Windows, whose default loop cannot watch a socket
        return FineSelectorLoop()
    return uvloop.new_event_loop()
