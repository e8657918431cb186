"""Messages between two of our own processes, with a sender that never waits."""

import contextlib
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import IO

from backcloth.web.messages import Message

_CAPACITY_BYTES = 1 << 20  # the most that Linux usually allows


class Pipe:
    """Reads and writes on two threads. `on_message` runs on the first, and gets None at the end."""

    def __init__(
        self, incoming: IO[bytes], outgoing: IO[bytes], on_message: Callable[[Message | None], None]
    ) -> None:
        self._waiting: dict[type[Message], deque[Message]] = {}
        self._changed = threading.Condition()
        self._closed = False
        _widen(outgoing)
        self._threads = [
            threading.Thread(target=self._read, args=(incoming, on_message), daemon=True),
            threading.Thread(target=self._write, args=(outgoing,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def send(self, message: Message) -> None:
        """Queue a message. Any thread may call this."""
        with self._changed:
            self._waiting.setdefault(type(message), deque(maxlen=message.BACKLOG)).append(message)
            self._changed.notify()

    def close(self) -> None:
        """End the outgoing stream after what is waiting."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def join(self) -> None:
        """Wait until both streams have ended."""
        for thread in self._threads:
            thread.join()

    def _read(self, stream: IO[bytes], on_message: Callable[[Message | None], None]) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), stream:
            while True:
                on_message(pickle.load(stream))
        on_message(None)

    def _write(self, stream: IO[bytes]) -> None:
        with contextlib.suppress(OSError), stream:
            while batch := self._take():
                for message in batch:
                    pickle.dump(message, stream, protocol=5)
                    stream.flush()

    def _take(self) -> list[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            waiting, self._waiting = self._waiting, {}
        return [message for kind in waiting.values() for message in kind]


def _widen(pipe: IO[bytes]) -> None:
    """In the usual 64 KiB a picture takes many turns, and each waits for both processes."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _CAPACITY_BYTES)
