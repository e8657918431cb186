"""Telling a camera from a recording by how its pictures arrive.

Nothing in a stream says which it is: a camera may state a wrong rate or a length, and a recording
none. But a reader that takes all it can get soon has to wait for a camera, whose backlog is short,
and from then on gets pictures at a camera's pace. A recording ends first, or keeps outrunning it.
"""

import statistics
from collections import deque
from itertools import pairwise

_LEAST_WAIT_S = 0.003
_CYCLES = 9
_SETTLED_CYCLES = _CYCLES // 2 + 1  # when the median turns, the others may still be backlog
_LONG_CYCLES, _LONG_WATCH_S = 2, 1.5  # fewer will do, if they take this long
_BURST = 5  # pictures
_FASTEST_CAMERA_FPS = 66  # unless it declares more
_MOST_SPEED = 1.25  # of a camera, over the rate that it declares
_PATIENCE_S = 3.0
_FPS_TOLERANCE = 0.12  # what a few waits can measure; 25 and 30 are still told apart


class Pace:
    """Told of each picture's arrival, from the first."""

    def __init__(self, declared_fps: float) -> None:
        self.pictures = 0
        self._declared_fps = declared_fps
        self._first_at = self._latest_at = 0.0
        # When each of the last waits ended, and how many pictures had come before.
        self._waits: deque[tuple[float, int]] = deque(maxlen=_CYCLES + 1)
        self._within_pictures: deque[bool] = deque(maxlen=_CYCLES)  # for each wait

    def note(self, arrived_at: float, work_s: float = 0.0, had_begun: bool = False) -> None:
        """`work_s` is the CPU time of the read. The writer needs as much, and neither is a wait.

        `had_begun` says that a part of this picture came with the one before.
        """
        if not self.pictures:
            self._first_at = arrived_at
        elif arrived_at - self._latest_at > _LEAST_WAIT_S + 3 * work_s:
            self._waits.append((arrived_at, self.pictures))
            self._within_pictures.append(had_begun)
        self._latest_at = arrived_at
        self.pictures += 1

    def is_live(self, now: float) -> bool | None:
        """Return None while it cannot be told."""
        overdue = self.pictures > 0 and now - self._first_at > _PATIENCE_S
        cycles = self._cycles()
        watched_s = sum(length_s for length_s, _ in cycles)
        if len(cycles) < (_CYCLES if watched_s < _LONG_WATCH_S else _LONG_CYCLES):
            return True if overdue and self.is_short else None
        # The median, because a recording may stall once, and a camera catch up once.
        fps = statistics.median_high(pictures / length_s for length_s, pictures in cycles)
        # A disk may give raw pictures no faster than a camera, but pauses in the midst of them.
        is_copy = statistics.fmean(self._within_pictures) > 0.5
        if fps <= max(0 if is_copy else _FASTEST_CAMERA_FPS, _MOST_SPEED * self._declared_fps):
            return True
        return False if overdue else None

    @property
    def burst_s(self) -> float:
        """The time between bursts of pictures, or 0 if they come one or two at a time."""
        cycles = self._cycles()
        if len(cycles) < _LONG_CYCLES or statistics.median_low(n for _, n in cycles) < _BURST:
            return 0.0
        return statistics.median_high(length_s for length_s, _ in cycles)

    @property
    def is_short(self) -> bool:
        """Whether so few pictures have come that they cannot have outrun anything."""
        return self.pictures <= _CYCLES + 1

    @property
    def fps(self) -> float:
        """The declared rate, unless the arrivals belie it."""
        if not (cycles := self._cycles()[-_SETTLED_CYCLES:]):
            return self._declared_fps
        measured = sum(n for _, n in cycles) / sum(length_s for length_s, _ in cycles)
        agrees = abs(measured / self._declared_fps - 1) < _FPS_TOLERANCE
        return self._declared_fps if agrees else measured

    def _cycles(self) -> list[tuple[float, int]]:
        """Return the time from each wait to the next, and the pictures that came in it."""
        return [(b - a, m - n) for (a, n), (b, m) in pairwise(self._waits)]
