"""Received pictures, on their way from the call's thread to a program's."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from codec_ext.picture import Picture
from protocol.clock import monotonic
from protocol.sound.samples import Samples

_MOST_BEHIND_S = 0.2  # a reader may pause this long and miss nothing
_MAX_PICTURES = 32
_WAKE_S = 0.25  # on Windows, Ctrl-C does not end a wait


class _Waiting(NamedTuple):
    picture: Picture
    call: int
    at: float


class Inbox:
    """A sink that holds only the latest pictures, so that a slow reader stays in the present."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: deque[_Waiting] = deque(maxlen=_MAX_PICTURES)
        self._calls_ended = 0
        self._calls_read = 0
        self._closed = False

    def add_picture(self, picture: Picture, time_s: float) -> None:
        now = monotonic()
        with self._changed:
            while self._waiting and self._waiting[0].at < now - _MOST_BEHIND_S:
                self._waiting.popleft()
            self._waiting.append(_Waiting(picture, self._calls_ended, now))
            self._changed.notify_all()

    def add_sound(self, samples: Samples, time_s: float) -> None:
        """A program gets only pictures."""

    def cut(self) -> None:
        with self._changed:
            self._calls_ended += 1
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def pictures_of_a_call(self, timeout_s: float | None) -> Iterator[Picture]:
        """Yield those of the first call that is neither read to its end nor forgotten."""
        with self._changed:
            call = self._waiting[0].call if self._waiting else self._calls_read
        while (picture := self._take(call, timeout_s)) is not None:
            yield picture

    def _take(self, call: int, timeout_s: float | None) -> Picture | None:
        deadline = math.inf if timeout_s is None else monotonic() + timeout_s
        with self._changed:
            while not (self._waiting and self._waiting[0].call == call):
                if self._closed or self._calls_ended > call:
                    self._calls_read = self._calls_ended
                    return None
                if monotonic() >= deadline:
                    raise TimeoutError(f"no picture came within {timeout_s:g} s")
                self._changed.wait(min(deadline - monotonic(), _WAKE_S))
            return self._waiting.popleft().picture
