"""The caller's side of the display process.

OpenCV's window cannot share a process with the call: it hangs once PyAV is loaded, aborts when
the display is missing, needs the main thread on macOS and blocks for milliseconds on each frame.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO

from backcloth.window.mailbox import Mailbox, News

QUIT = "q"
EXIT_EXPLAINED = 3  # the last line on the process's stderr says why there is no window

_PATIENCE_S = 0.04  # a little over a frame's time
_EXIT_WAIT_S = 1.0
_PIPE_BYTES = 1 << 20  # the most that Linux grants; a 720p frame then takes 2 writes and not 22


class WindowHandle:
    """Starts the process and talks to it from two threads. No method but `close` waits."""

    def __init__(self, title: str) -> None:
        self.failure: str | None = None  # why the window did not open, or vanished
        self._outbox = Mailbox()
        self._keys: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (lives until `close`)
        # Not multiprocessing: its children import the parent's main module, and so PyAV.
        self._process = subprocess.Popen(
            [sys.executable, "-m", "backcloth.window.process", title],
            cwd=Path(__file__).parents[2],  # where no file of the user's can shadow our packages
            env=_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C is the caller's business
        )
        self._threads = [
            threading.Thread(target=job, name="window", daemon=True)
            for job in (self._write_news, self._read_keys)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, news: News) -> None:
        self._outbox.put(news)

    def keys(self) -> list[str]:
        return [self._keys.get() for _ in range(self._keys.qsize())]

    def close(self) -> None:
        self._outbox.close()
        try:
            self._process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        for thread in self._threads:
            thread.join()
        self._log.close()

    def _write_news(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            _widen(pipe)
            while not self._outbox.closed:
                if news := self._outbox.take(_PATIENCE_S):
                    pickle.dump(news, pipe, protocol=5)
                    pipe.flush()

    def _read_keys(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for line in pipe:
                self._keys.put(line.decode(errors="replace").rstrip("\r\n"))
        if status := self._process.wait():
            self.failure = self._explain(status)

    def _explain(self, status: int) -> str:
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        if "could not connect to display" in log:
            return f"the display {os.environ.get('DISPLAY', '')} does not answer"
        if "Qt platform plugin" in log:
            return "OpenCV cannot load its X11 plugin (on Debian: apt install libsm6 libxext6)"
        last_line = log.rpartition("\n")[2]
        if status == EXIT_EXPLAINED:
            return last_line
        return f"the display process ended ({last_line or f'status {status}'})"


def missing_display() -> str | None:
    """Say why no window can open, where that is plain without trying."""
    if sys.platform in ("win32", "darwin") or os.environ.get("DISPLAY"):
        return None
    if os.environ.get("WAYLAND_DISPLAY"):
        return "OpenCV needs XWayland on Wayland, and DISPLAY is not set"
    return "there is no display (DISPLAY is not set)"


def _environment() -> dict[str, str]:
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    if sys.platform == "linux":
        environment["QT_QPA_PLATFORM"] = "xcb"  # the only plugin in OpenCV's wheel
    return environment


def _widen(pipe: IO[bytes]) -> None:
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # over the user's quota: slower, but no worse
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
