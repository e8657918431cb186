"""A steady stream of one size, out of a call that freezes, changes size and comes and goes."""

import contextlib
import logging
import math
import threading
from collections import deque
from fractions import Fraction
from typing import Self

from backcloth.outputs.consumer import FPS, Consumer, OutputError, Tick
from codec_ext.geometry import Size
from codec_ext.picture import Picture, grey_picture, size_of
from protocol.clock import monotonic
from protocol.sound.samples import FRAME_S, Samples, silence
from receiver.video_files import Layout, framed
from sender.sound.framer import Framer

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_MOST_BEHIND_S = 1.0  # up to here lost ticks are made up for, so that a count of them keeps time
_WAITING_PICTURES = 2  # with one, jitter about a tick would drop one picture and repeat the next
_WAITING_FRAMES = 100
_SOUND_LAG_S = 0.04  # sound is written this late, so that a late frame is still there
_LINGER_S = 2.0  # the last picture of a call stays this long, and then grey
_GOODBYE_S = 2.0


class Output:
    """A sink that feeds one consumer from a thread. Only `close` ever waits."""

    def __init__(self, consumer: Consumer) -> None:
        self.takes_sound = consumer.takes_sound
        self._consumer = consumer
        self._pictures: deque[Picture] = deque(maxlen=_WAITING_PICTURES)
        self._frames: deque[tuple[Samples, float]] = deque(maxlen=_WAITING_FRAMES)
        self._current: Picture | None = None
        self._grey_at = math.inf
        self._complaints: set[str] = set()  # since it last worked
        self._size = consumer.size
        self._may_start, self._closing = threading.Event(), threading.Event()
        if self._size:
            self._may_start.set()
        self._thread = threading.Thread(target=self._work, name="output", daemon=True)
        self._thread.start()

    def add_picture(self, picture: Picture, time_s: float) -> None:
        self._size = self._size or size_of(picture)
        self._grey_at = math.inf
        self._pictures.append(picture)
        self._may_start.set()

    def add_sound(self, samples: Samples, time_s: float) -> None:
        """A recording's sound may come late. A stream takes it from `hear`, as a speaker does."""

    def hear(self, samples: Samples, heard_at: float) -> None:
        self._frames.append((samples, heard_at))

    def cut(self) -> None:
        self._grey_at = monotonic() + _LINGER_S

    def close(self) -> None:
        self._closing.set()
        self._may_start.set()
        self._thread.join(_GOODBYE_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _work(self) -> None:
        self._may_start.wait()
        with contextlib.closing(self._consumer) as consumer:
            while self._size:
                try:
                    consumer.open(self._size)
                    self._feed(self._size)
                    return
                except OutputError as error:
                    self._complain(str(error))
                if not consumer.can_return or self._closing.wait(_RETRY_S):
                    return

    def _feed(self, size: Size) -> None:
        started_at, number = monotonic(), 0
        soundtrack = _Soundtrack(started_at)
        while not self._closing.is_set() or self._pictures:
            sound = soundtrack.until(number / FPS, self._frames) if self.takes_sound else []
            self._consumer.write(Tick(number, self._next_picture(size), sound))
            if self._complaints:
                _log.warning("%s works again", self._consumer.name)
                self._complaints.clear()
            number += 1
            early_s = started_at + number / FPS - monotonic()
            if early_s < -_MOST_BEHIND_S:
                number += int(-early_s * FPS)
            self._closing.wait(early_s)

    def _next_picture(self, size: Size) -> Picture:
        if self._pictures:
            layout = Layout(*size, Fraction(FPS), Fraction(1))
            self._current = framed(self._pictures.popleft(), layout)
        if self._current is None or monotonic() > self._grey_at:
            self._current = grey_picture(*size)
        return self._current

    def _complain(self, complaint: str) -> None:
        if complaint not in self._complaints and not self._closing.is_set():
            self._complaints.add(complaint)
            until = " until it is back" if self._consumer.can_return else ""
            _log.warning("%s; going on without it%s", complaint, until)


class _Soundtrack:
    """The sound of one connection, with silence wherever none has come."""

    def __init__(self, started_at: float) -> None:
        self._started_at = started_at
        self._framer = Framer()
        self._ready: dict[int, Samples] = {}
        self._next = 0

    def until(
        self, time_s: float, heard: deque[tuple[Samples, float]]
    ) -> list[tuple[int, Samples]]:
        while heard:
            samples, heard_at = heard.popleft()
            if heard_at >= self._started_at:
                self._ready.update(self._framer.cut(samples, heard_at - self._started_at))
        end = max(math.ceil((time_s - _SOUND_LAG_S) / FRAME_S), self._next)
        numbers = range(max(self._next, end - _WAITING_FRAMES), end)
        frames = [(number, self._ready.get(number, silence())) for number in numbers]
        self._ready = {number: frame for number, frame in self._ready.items() if number >= end}
        self._next = end
        return frames
