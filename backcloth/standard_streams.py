"""Standard streams that cannot stall or end a call, whatever is at their other end."""

import contextlib
import io
import os
import select
import signal
import stat
import sys
import threading
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO, TextIO, cast

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_MAX_BACKLOG_BYTES = 1 << 16
_LAST_WORDS_S = 1.0


def fill_closed_streams() -> None:
    """Or the next file or socket to be opened would get a standard stream's number and text."""
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(number, "w", closefd=False))


@contextlib.contextmanager
def never_waiting() -> Iterator[None]:
    """Let threads do the writing for `sys.stdout` and `sys.stderr`, and ignore their failures."""
    try:
        is_standard = (sys.stdout.fileno(), sys.stderr.fileno()) == (1, 2)
    except (OSError, ValueError):
        is_standard = False
    with contextlib.ExitStack() as stack:
        if is_standard:  # or else the program that has replaced them is in charge
            shared = os.path.samestat(os.fstat(1), os.fstat(2)) and sys.platform != "win32"
            stack.enter_context(_sparing_libraries())
            error = stack.enter_context(_queued(sys.stderr))
            # One queue for one terminal keeps the lines in order.
            output = error if shared else stack.enter_context(_queued(sys.stdout))
            stack.enter_context(contextlib.redirect_stderr(error))
            stack.enter_context(contextlib.redirect_stdout(output))
        yield


@contextlib.contextmanager
def standard_output_for_data() -> Iterator[BinaryIO]:
    """Yield standard output for the caller to close. All text now goes to standard error."""
    data = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # for libraries and child processes too
    with contextlib.redirect_stdout(sys.stderr):
        yield data


def write_all(number: int, data: "ReadableBuffer") -> None:
    """Write to a descriptor, waiting for room even if it is set not to block."""
    rest = memoryview(data).cast("B")
    while rest:
        try:
            rest = rest[os.write(number, rest) :]
        except BlockingIOError:
            select.select([], [number], [])


class _Queue(io.RawIOBase):
    """Takes any text at once. While the reader takes none, the oldest is dropped."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._changed = threading.Condition()
        self._backlog: deque[bytes] = deque()
        self._bytes = 0
        self._is_writing = False
        threading.Thread(target=self._drain, name="standard stream", daemon=True).start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._number

    def isatty(self) -> bool:
        return os.isatty(self._number)

    def write(self, data: "ReadableBuffer") -> int:
        text = bytes(data)
        with self._changed:
            while self._bytes > _MAX_BACKLOG_BYTES:
                self._bytes -= len(self._backlog.popleft())
            self._backlog.append(text)
            self._bytes += len(text)
            self._changed.notify_all()
        return len(text)

    def settle(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._backlog or self._is_writing), _LAST_WORDS_S)

    def _drain(self) -> None:
        while True:
            with self._changed:
                self._is_writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._backlog)
                text, self._is_writing = self._backlog.popleft(), True
                self._bytes -= len(text)
            with contextlib.suppress(OSError):  # a full disk may have room again later
                write_all(self._number, text)


@contextlib.contextmanager
def _queued(stream: TextIO) -> Iterator[TextIO]:
    queue = _Queue(stream.fileno())
    text = io.TextIOWrapper(
        cast(BinaryIO, queue), stream.encoding, "backslashreplace", line_buffering=True
    )
    try:
        yield text
    finally:
        text.flush()
        queue.settle()


@contextlib.contextmanager
def _sparing_libraries() -> Iterator[None]:
    """Make the writes of C libraries, such as ALSA's complaints, fail where they would wait."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            # A job in the background would be stopped for writing, after `stty tostop`.
            if threading.current_thread() is threading.main_thread():
                before = signal.signal(signal.SIGTTOU, signal.SIG_IGN)
                stack.callback(signal.signal, signal.SIGTTOU, before)
            for number in (1, 2):
                with contextlib.suppress(OSError):
                    _stop_blocking(number, stack)
        yield


def _stop_blocking(number: int, undo: contextlib.ExitStack) -> None:
    """A terminal or pipe is opened anew, because the shell shares the old descriptor's mode."""
    mode = os.fstat(number).st_mode
    if stat.S_ISSOCK(mode) and os.get_blocking(number):  # systemd's journal
        os.set_blocking(number, False)
        undo.callback(os.set_blocking, number, True)
    elif os.isatty(number) or stat.S_ISFIFO(mode):
        path = os.ttyname(number) if os.isatty(number) else f"/proc/self/fd/{number}"
        own = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
        os.dup2(own, number)
        os.close(own)
