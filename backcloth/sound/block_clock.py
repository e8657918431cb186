"""Even times for blocks of sound, and a clock that stands in for a speaker."""

import threading
from collections import deque
from collections.abc import Callable

from protocol.clock import monotonic
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE

_WINDOW_S = 1.0
_MAX_CATCH_UP_S = 1.0  # a longer stall, as of a suspended machine, is skipped


class BlockClock:
    """Gives evenly spaced times to blocks that come late by varying amounts."""

    def __init__(self) -> None:
        self._position_s = 0.0
        self._origins: deque[tuple[float, float]] = deque()  # rough time, and position 0 by it

    def tick(self, rough_time: float, count: int = FRAME_SAMPLES) -> float:
        """The least late of the last second's blocks tells where the device's clock stands."""
        position_s = self._position_s
        self._position_s += count / SAMPLE_RATE
        self._origins.append((rough_time, rough_time - position_s))
        while self._origins[0][0] < rough_time - _WINDOW_S:
            self._origins.popleft()
        return min(origin for _, origin in self._origins) + position_s


class FrameTimer:
    """Calls `on_frame` once a frame from a thread of its own, with the time when it was due."""

    def __init__(self, on_frame: Callable[[float], None]) -> None:
        self._on_frame = on_frame
        self._closing = threading.Event()
        threading.Thread(target=self._run, name="frame timer", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        due_at = monotonic()
        while not self._closing.wait(due_at - monotonic()):
            if monotonic() - due_at > _MAX_CATCH_UP_S:
                due_at = monotonic()
            self._on_frame(due_at)
            due_at += FRAME_S
