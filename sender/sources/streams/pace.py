"""Telling a camera from a recording by how its pictures arrive.

Nothing in a stream says which it is: a camera may state a wrong rate or a length, and a recording
none. But a reader that takes all it can get soon has to wait for a camera, whose backlog is short,
and from then on gets pictures at a camera's pace. A recording ends first, or keeps outrunning it.
"""

import statistics
from collections import deque
from itertools import pairwise

_LEAST_WAIT_S = 0.003
_WAITS_NEEDED = 9
_FASTEST_CAMERA_FPS = 66  # unless it declares more
_PATIENCE_S = 3.0
_FPS_TOLERANCE = 0.12  # what a few waits can measure; 25 and 30 are still told apart


class Pace:
    """Told of each picture's arrival, from the first."""

    def __init__(self, declared_fps: float) -> None:
        self.pictures = 0
        self._declared_fps = declared_fps
        self._first_at = self._latest_at = 0.0
        # When each of the last waits ended, and how many pictures had come before.
        self._waits: deque[tuple[float, int]] = deque(maxlen=_WAITS_NEEDED + 1)

    def note(self, arrived_at: float, work_s: float = 0.0) -> None:
        """`work_s` is the CPU time of the read. The writer needs as much, and neither is a wait."""
        if not self.pictures:
            self._first_at = arrived_at
        elif arrived_at - self._latest_at > _LEAST_WAIT_S + 3 * work_s:
            self._waits.append((arrived_at, self.pictures))
        self._latest_at = arrived_at
        self.pictures += 1

    def is_live(self, now: float) -> bool | None:
        """Return None while it cannot be told."""
        overdue = self.pictures > 0 and now - self._first_at > _PATIENCE_S
        if len(self._waits) <= _WAITS_NEEDED:
            return True if overdue and self.is_short else None
        # The median, because a recording may stall once, and a camera catch up once.
        fps = statistics.median((m - n) / (b - a) for (a, n), (b, m) in pairwise(self._waits))
        if fps <= max(_FASTEST_CAMERA_FPS, (1 + _FPS_TOLERANCE) * self._declared_fps):
            return True
        return False if overdue else None

    @property
    def is_short(self) -> bool:
        """Whether so few pictures have come that they cannot have outrun anything."""
        return self.pictures <= _WAITS_NEEDED + 1

    @property
    def fps(self) -> float:
        """The declared rate, unless the arrivals belie it."""
        if len(self._waits) < 2:
            return self._declared_fps
        (first_at, first), (last_at, last) = self._waits[0], self._waits[-1]
        measured = (last - first) / (last_at - first_at)
        agrees = abs(measured / self._declared_fps - 1) < _FPS_TOLERANCE
        return self._declared_fps if agrees else measured
