"""Lines that the user types or pastes while a call waits."""

import asyncio
import contextlib
import errno
import os
import signal
import sys
import threading
import time
from collections.abc import AsyncIterator, Iterator

_READ_BYTES = 1024  # and the most that is kept of a line
_STANDARD_INPUT = 0


async def typed_lines() -> AsyncIterator[str]:
    """Yield the lines of standard input until it ends."""
    loop = asyncio.get_running_loop()
    lines: asyncio.Queue[str | None] = asyncio.Queue(1)

    def pump() -> None:
        for line in _read_lines():
            hand_over(line)
        hand_over(None)

    def hand_over(line: str | None) -> None:
        room.acquire()
        with contextlib.suppress(RuntimeError):  # a read cannot be cancelled, and outlasts the loop
            loop.call_soon_threadsafe(lines.put_nowait, line)

    room = threading.Semaphore()
    threading.Thread(target=pump, name="keyboard", daemon=True).start()
    while (line := await lines.get()) is not None:
        yield line
        room.release()


def _read_lines() -> Iterator[str]:
    if sys.stdin is None:  # it was closed at the start, so its number is now another file's
        return
    if sys.platform != "win32":  # a job in the background would be stopped for reading
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTTIN})
    rest = b""
    while data := _read():
        *whole, rest = (rest[-_READ_BYTES:] + data).split(b"\n")
        yield from (line.decode(errors="replace") for line in whole)
    yield rest.decode(errors="replace")


def _read() -> bytes:
    """Read past `sys.stdin`, whose lock would be held when the interpreter exits."""
    while True:
        try:
            return os.read(_STANDARD_INPUT, _READ_BYTES)
        except OSError as error:
            if error.errno not in (errno.EIO, errno.EAGAIN):  # EIO: not in the foreground now
                return b""
            time.sleep(0.5)
