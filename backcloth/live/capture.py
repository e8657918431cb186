"""Reads a source on a thread, and hands each item to the event loop when its time has come."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Iterator

from protocol.clock import monotonic
from sender.sources.source import Frame, Sound, Source

# A file that is read later than this goes on from there. Catching up would only bring a burst.
_MOST_LATE_S = 0.5

_Timed = tuple[Frame | Sound, float]  # an item, and when it was due by the real clock


async def play(source: Source, deliver: Callable[[Frame | Sound, float], None]) -> None:
    """Deliver the source's items in real time, until it ends. Raises what the source raises."""
    loop = asyncio.get_running_loop()
    inbox: asyncio.Queue[_Timed | Exception | None] = asyncio.Queue()
    stopped = threading.Event()

    def post(message: _Timed | Exception | None) -> None:
        with contextlib.suppress(RuntimeError):  # a stuck read can outlast the loop
            loop.call_soon_threadsafe(inbox.put_nowait, message)

    def read() -> None:
        try:
            for timed in _paced(source, stopped):
                post(timed)
        except Exception as error:
            post(error)
        post(None)

    reader = threading.Thread(target=read, name="source", daemon=True)
    reader.start()
    try:
        while message := await inbox.get():
            if isinstance(message, Exception):
                raise message
            deliver(*message)
    finally:
        stopped.set()
        await asyncio.to_thread(reader.join, 1.0)


def _paced(source: Source, stopped: threading.Event) -> Iterator[_Timed]:
    started_at: float | None = None
    for item in source:
        now = monotonic()
        if source.epoch is not None:
            started_at = source.epoch
        elif source.live or started_at is None or now - (started_at + item.time_s) > _MOST_LATE_S:
            started_at = now - item.time_s
        due_at = started_at + item.time_s
        if stopped.wait(0 if source.live else max(due_at - now, 0)):
            return
        yield item, due_at
