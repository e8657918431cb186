"""A second handle on a pipe that FFmpeg reads. Only Linux has one."""

import contextlib
import os
import select
import sys

from sender.sources.location import is_pipe, is_standard_input

_PIPE_BYTES = 1 << 20  # the most that Linux grants; a raw picture then takes one write, not eight


class PipeProbe:
    """Widens the pipe, and can look into it. For anything else it does nothing."""

    def __init__(self, location: str) -> None:
        self._number: int | None = None
        if sys.platform == "linux" and is_pipe(location):
            import fcntl

            with contextlib.suppress(OSError):  # a socket, or over the user's quota
                path = "/dev/stdin" if is_standard_input(location) else location
                self._number = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
                fcntl.fcntl(self._number, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def has_more(self) -> bool:
        return self._number is not None and bool(select.select([self._number], [], [], 0)[0])

    def close(self) -> None:
        if self._number is not None:
            os.close(self._number)
            self._number = None
