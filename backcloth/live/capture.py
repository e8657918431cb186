"""Reads a source on a thread, and hands each item to the event loop when its time has come."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable

from sender.sources.source import Frame, Sound, Source

# A file that is read later than this goes on from there. Catching up would only bring a burst.
_MOST_LATE_S = 0.5

Deliver = Callable[[Frame | Sound, float], None]  # an item, and its `time.monotonic()`


async def play(source: Source, deliver: Deliver) -> None:
    """Deliver the source's items in real time, until it ends. Raises what the source raises."""
    loop = asyncio.get_running_loop()
    ended: asyncio.Queue[Exception | None] = asyncio.Queue()
    stopped = threading.Event()

    def read() -> None:
        failure = None
        try:
            _pace(source, stopped, lambda *timed: loop.call_soon_threadsafe(deliver, *timed))
        except Exception as error:
            failure = error
        with contextlib.suppress(RuntimeError):  # a stuck read can outlast the loop
            loop.call_soon_threadsafe(ended.put_nowait, failure)

    reader = threading.Thread(target=read, name="source", daemon=True)
    reader.start()
    try:
        if failure := await ended.get():
            raise failure
    finally:
        stopped.set()
        await asyncio.to_thread(reader.join, 1.0)


def _pace(
    source: Source, stopped: threading.Event, deliver: Callable[[Frame | Sound, float], object]
) -> None:
    started_at: float | None = None
    for item in source:
        now = time.monotonic()
        if source.live or started_at is None or now - (started_at + item.time_s) > _MOST_LATE_S:
            started_at = now - item.time_s
        due_at = started_at + item.time_s
        if stopped.wait(max(due_at - now, 0)):
            return
        deliver(item, due_at)
