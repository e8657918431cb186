"""Telling the user how far a long run has come."""

import sys
from collections.abc import Callable
from typing import Self

from protocol.clock import monotonic

_QUIET_S = 1.0  # a run that is over by then shows nothing
_TERMINAL_INTERVAL_S = 0.25
_LOG_INTERVAL_S = 5.0


class Progress:
    """Rewrites one line of a terminal's standard error. To a log it adds a line now and then."""

    def __init__(
        self, title: str, total_s: float | None, clock: Callable[[], float] = monotonic
    ) -> None:
        self._title, self._total_s, self._clock = title, total_s, clock
        self._in_place = sys.stderr.isatty()
        self._started_at = clock()
        self._due_at = self._started_at + _QUIET_S
        self._width = 0

    def update(self, done_s: float) -> None:
        now = self._clock()
        if now < self._due_at or done_s <= 0:
            return
        self._due_at = now + (_TERMINAL_INTERVAL_S if self._in_place else _LOG_INTERVAL_S)
        line = f"{self._title}: {done_s:.0f} s"
        if self._total_s and done_s <= self._total_s:
            part = done_s / self._total_s
            minutes, seconds = divmod(round((now - self._started_at) * (1 / part - 1)), 60)
            line += f" of {self._total_s:.0f} s, {part:.0%}, {minutes}:{seconds:02} left"
        if self._in_place:
            self._rewrite(line)
        else:
            print(line, file=sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(line)
