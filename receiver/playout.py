"""When to show each picture: evenly, and no later than that takes."""

import math
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")

MAX_WAITING = 32  # pictures; one more pushes the oldest out to the display

_HISTORY = 90  # pictures
_CLEAN_SLACK_S = 0.040  # the most to wait, beyond the median transit, for the sake of evenness
_LOSSY_SLACK_S = 0.100  # about one resend
_MOST_SLACK_S = 0.250  # beyond the quickest transit: a queue that has gone is not waited for
_LONGEST_WAIT_S = 1.0
# The gap between two pictures stays within these parts of the gap between their captures,
# unless the later one is not there yet.
_FASTEST = 0.25
_SLOWEST = 1.5


class Playout(Generic[Item]):
    """A transit is the time from capture to decoding. It includes the clocks' offset."""

    def __init__(self) -> None:
        self.least_transit_s: float | None = None  # set by whoever matches pictures to sound
        self._transits: deque[float] = deque(maxlen=_HISTORY)
        self._waiting: deque[tuple[float, Item]] = deque()
        self._last = -math.inf, -math.inf  # the newest picture: when captured, when due

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, item: Item, captured_at: float, lossy: bool, now: float) -> None:
        self._transits.append(now - captured_at)
        ordered = sorted(self._transits)
        median_s, high_s = ordered[len(ordered) // 2], ordered[len(ordered) * 9 // 10]
        transit_s = median_s + _LOSSY_SLACK_S if lossy else min(high_s, median_s + _CLEAN_SLACK_S)
        transit_s = min(transit_s, ordered[0] + _MOST_SLACK_S)
        if self.least_transit_s is not None:
            transit_s = max(transit_s, self.least_transit_s)
        due_at = captured_at + transit_s
        last_captured_at, last_due_at = self._last
        if 0 < (gap_s := captured_at - last_captured_at) < math.inf:
            due_at = min(due_at, last_due_at + _SLOWEST * gap_s)
            due_at = max(due_at, last_due_at + _FASTEST * min(gap_s, 0.04))
        due_at = min(max(due_at, now), now + _LONGEST_WAIT_S)
        self._last = captured_at, due_at
        self._waiting.append((due_at, item))

    def take(self, now: float) -> list[Item]:
        items = []
        while self.deadline() <= now:
            items.append(self._waiting.popleft()[1])
        return items

    def deadline(self) -> float:
        if len(self._waiting) > MAX_WAITING:
            return -math.inf
        return self._waiting[0][0] if self._waiting else math.inf
