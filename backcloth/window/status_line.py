"""The overlay as one line of the terminal, for a call with no window."""

import contextlib
import math
import shutil
from typing import TextIO

from backcloth.window.view import Overlay

_LOG_INTERVAL_S = 5.0


class StatusLine:
    """Rewrites one line on a terminal. In a file or pipe it adds a line now and then."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._in_place = stream.isatty()
        self._standing = ""  # what is on the terminal's last line
        self._said = ""
        self._logged_at = -math.inf
        self._logged_words: tuple[str, ...] = ()

    def update(self, overlay: Overlay, now: float) -> None:
        words = tuple(filter(None, (overlay.notice, *overlay.badges)))
        figures = [
            f"{reading.label} {reading.text}" if reading.label == "buffer" else reading.text
            for reading in overlay.readings()
        ]
        line = " | ".join((*words, *figures))
        if self._in_place:
            # A line that wraps cannot be rewritten.
            self._rewrite(line[: shutil.get_terminal_size().columns - 1])
        elif words != self._logged_words or (figures and now - self._logged_at >= _LOG_INTERVAL_S):
            self._logged_at, self._logged_words = now, words
            if figures or not self._said.startswith(line):  # a notice may have just been said
                self.say(line)

    def say(self, text: str) -> None:
        """Print a line that stays."""
        self.clear()
        self._said = text
        self._write(text + "\n")

    def clear(self) -> None:
        self._rewrite("")

    def _rewrite(self, line: str) -> None:
        if line != self._standing:
            self._write(f"\r{line:{len(self._standing) or 1}}\r")
            self._standing = line

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not end the call
            self._stream.write(text)
            self._stream.flush()
