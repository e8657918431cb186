"""Rising times and a frame rate, from timestamps that may be missing, repeated or uneven."""

import math
from collections.abc import Sequence
from itertools import pairwise

MAX_FPS = 120
DEFAULT_FPS = 30.0

# Steps beyond these are joins between two recordings, not pauses or jitter.
_MAX_STEP_BACK_S = 0.5
_MAX_SPLICED_PAUSE_S = 10.0
_MAX_PAUSE_S = 300.0  # a slide may stay this long; more is a damaged stamp
_MAX_BELIEVABLE_FPS = 500  # browsers declare 1000, which is only their clock's tick
_NTSC_TOLERANCE = 0.002  # 29.97 counts as 30


def is_join(step_s: float, splicing: bool) -> bool:
    """Say whether a step between two stamps starts a new clock.

    `splicing` is for formats, such as transport streams, whose clock is known to jump ahead.
    """
    return not -_MAX_STEP_BACK_S <= step_s <= (_MAX_SPLICED_PAUSE_S if splicing else _MAX_PAUSE_S)


def mean_fps(stamps_s: Sequence[float], declared: Sequence[float], splicing: bool) -> float:
    """Return the first declared rate that the stamps bear out, or else their own mean rate."""
    believable = [fps for fps in declared if 1 / _MAX_PAUSE_S <= fps <= _MAX_BELIEVABLE_FPS]
    steps = [b - a for a, b in pairwise(stamps_s) if not is_join(b - a, splicing)]
    if sum(steps) * _MAX_BELIEVABLE_FPS <= len(steps):
        return believable[0] if believable else DEFAULT_FPS
    measured = len(steps) / sum(steps)
    return next((fps for fps in believable if abs(fps / measured - 1) < 0.01), measured)


def is_steady(stamps_s: Sequence[float], fps: float) -> bool:
    """Say whether all stamps keep to this frame rate, but for rounding."""
    errors = [abs((stamp_s - stamps_s[0]) * fps - n) for n, stamp_s in enumerate(stamps_s)]
    return bool(errors) and max(errors) < 0.1


class Timeline:
    """Gives each frame of one pass through a file a later time than the one before."""

    def __init__(self, start_s: float, fps: float, splicing: bool) -> None:
        self._interval_s = 1 / fps
        self._splicing = splicing
        self._stamp_s: float | None = None
        self._time_s = -math.inf
        self.end_s = start_s  # when the newest frame is over
        self.offset_s = start_s  # from the file's clock to ours

    def place(self, stamp_s: float | None) -> float:
        previous_s, time_s = self._stamp_s, self.end_s
        if stamp_s is not None:
            self._stamp_s = stamp_s
            if previous_s is None or is_join(stamp_s - previous_s, self._splicing):
                self.offset_s = time_s - stamp_s
            elif stamp_s > previous_s:
                time_s = stamp_s + self.offset_s
                if time_s <= self._time_s:  # repeats have pushed us ahead: let the file catch up
                    time_s = self._time_s + self._interval_s / 2
        self._time_s, self.end_s = time_s, time_s + self._interval_s
        return time_s


class Thinner:
    """Picks evenly spaced frames for a lower frame rate. It never adds one."""

    def __init__(self, own_fps: float, wanted_fps: float | None) -> None:
        ratio = max(own_fps / (wanted_fps or MAX_FPS), 1)
        if abs(ratio / round(ratio) - 1) < _NTSC_TOLERANCE:
            ratio = round(ratio)
        self.fps = own_fps / ratio
        self._keeps_all = ratio == 1
        self._margin_s = 0.5 / own_fps  # puts the borders between slots midway between frames
        self._slot = -1

    def keeps(self, time_s: float) -> bool:
        previous, self._slot = self._slot, self._slot_of(time_s)
        return self._keeps_all or self._slot > previous

    def will_drop(self, time_s: float) -> bool:
        """Say, for a steady file, whether the frame before is sure to be in the same slot."""
        before_s = time_s - 2.5 * self._margin_s  # a frame back, and some more for rounding
        return not self._keeps_all and self._slot_of(time_s) == self._slot_of(before_s)

    def _slot_of(self, time_s: float) -> int:
        return math.floor((time_s + self._margin_s) * self.fps)


class LiveThinner:
    """Leaves out pictures that arrive faster than `fps`. Jitter alone costs none."""

    def __init__(self, fps: float) -> None:
        self._interval_s = 1 / fps
        self._due_at = -math.inf

    def keeps(self, arrived_at: float) -> bool:
        if arrived_at < self._due_at - self._interval_s / 2:
            return False
        self._due_at = max(self._due_at, arrived_at - self._interval_s / 2) + self._interval_s
        return True
