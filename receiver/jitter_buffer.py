"""When to show each picture: evenly, and no later than that takes."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")

MAX_WAITING = 32  # pictures; one more pushes the oldest out to the display

_HISTORY = 48  # pictures
_CLEAN_SLACK_S = 0.020  # the most to wait, beyond the median transit, for the sake of evenness
_RESEND_S = 0.090  # a lossy line waits this long beyond a quick transit, ...
_MOST_LOSSY_SLACK_S = 0.120  # ... or up to this long, if large frames take that
_LONG_PATH_S = 0.4  # beyond this round trip, waiting for a resend is a long freeze, ...
_LONG_PATH_SLACK_S = 0.090  # ... so the repairs get this much more time
_STALE_S = 0.115  # on a lossy line, a picture this much later than a slow one gives way to a newer
_MOST_SLACK_S = 0.250  # beyond the quickest transit: a queue that has gone is not waited for
_LONGEST_WAIT_S = 1.0
# The gap between two pictures stays within these parts of the gap between their captures,
# unless the later one is not there yet.
_FASTEST = 0.25
_SLOWEST = 1.5
# When a line that may be lossy stalls, the pictures in hand are spread out:
# motion slows but does not stop.
_STRETCH = 0.6  # the gap between them, as a part of the time that the stall has lasted
_LAST_STRETCH = 2.0
_STALL_GAP_S = 0.130  # at most
# A stall can begin unannounced, so on a lossy line the last picture in hand is kept back until
# the next is here, or for this long after the one before. It cuts a long freeze in two.
_KEPT_BACK_S = 0.110
_LONGEST_STALL_S = 0.400  # after this it is a pause, and the last pictures go at their own pace


@dataclass(frozen=True, slots=True)
class Timed(Generic[Item]):
    item: Item
    captured_at: float
    ready_at: float
    unheld_at: float  # what `wanted_at` would be without `least_transit_s`
    wanted_at: float
    stale_at: float


class JitterBuffer(Generic[Item]):
    """A transit is the time from capture to decoding. It includes the clocks' offset."""

    def __init__(self) -> None:
        self.least_transit_s: float | None = None  # set by whoever matches pictures to sound
        self.wary = False  # packets have gone missing
        self.untried = False  # it is too early to know whether they will
        self.rtt_s = 0.0
        self._transits: deque[float] = deque(maxlen=_HISTORY)
        self._waiting: deque[Timed[Item]] = deque()
        self._lossy = False
        self._shown: tuple[float, float] | None = None  # the last one: when captured, when due

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, item: Item, captured_at: float, now: float, lossy: bool, held_up: bool) -> None:
        """A picture that was `held_up` by a loss counts as a transit only if it is quickest."""
        self._lossy = lossy
        if not (lossy and held_up and now - captured_at > min(self._transits, default=math.inf)):
            self._transits.append(now - captured_at)
        ordered = sorted(self._transits)
        unheld_at = wanted_at = captured_at + self._aim_s(ordered)
        if self.least_transit_s is not None:
            wanted_at = max(wanted_at, captured_at + self.least_transit_s)
        wanted_at = min(wanted_at, now + _LONGEST_WAIT_S)
        stale_at = max(captured_at + _rank(ordered, 0.9) + _STALE_S, wanted_at + _KEPT_BACK_S)
        unheld_at = max(unheld_at, now)
        self._waiting.append(Timed(item, captured_at, now, unheld_at, wanted_at, stale_at))

    def take(self, now: float) -> list[Timed[Item]]:
        taken = []
        while (due_at := self.deadline()) <= now:
            first = self._waiting.popleft()
            while self._lossy and self._waiting and now > first.stale_at:
                first = self._waiting.popleft()
            self._shown = first.captured_at, max(due_at, first.ready_at)
            taken.append(first)
        return taken

    def deadline(self) -> float:
        if not self._waiting:
            return math.inf
        first = self._waiting[0]
        if len(self._waiting) > MAX_WAITING or self._shown is None:
            return first.ready_at
        captured_at, shown_at = self._shown
        gap_s = max(first.captured_at - captured_at, 0)
        due_at = min(first.wanted_at, shown_at + _SLOWEST * gap_s)
        least_gap_s = _FASTEST * min(gap_s, 0.040)
        stalled_s = shown_at - self._waiting[-1].ready_at
        if (self.wary or self.untried) and stalled_s < _LONGEST_STALL_S:
            stretched_s = stalled_s * _STRETCH
            if len(self._waiting) == 1:
                stretched_s = max(stalled_s * _LAST_STRETCH, _KEPT_BACK_S * self.wary)
            least_gap_s = max(least_gap_s, min(stretched_s, _STALL_GAP_S))
        return max(due_at, shown_at + least_gap_s)

    def _aim_s(self, ordered: list[float]) -> float:
        """Return the time from capture to display to aim for, given the recent transits."""
        low_s, median_s, high_s = (_rank(ordered, part) for part in (0.25, 0.5, 0.9))
        if self._lossy:
            if len(ordered) < _HISTORY:  # the first pictures queued behind unforeseen resends
                low_s = ordered[0]
            transit_s = min(max(high_s, low_s + _RESEND_S), low_s + _MOST_LOSSY_SLACK_S)
            transit_s += _LONG_PATH_SLACK_S * (self.rtt_s > _LONG_PATH_S)
        elif len(ordered) < _HISTORY:  # the first loss may still be to come
            transit_s = min(high_s, low_s + _MOST_LOSSY_SLACK_S)
        else:
            transit_s = min(high_s, median_s + _CLEAN_SLACK_S)
        return min(transit_s, ordered[0] + _MOST_SLACK_S)


def _rank(ordered: list[float], part: float) -> float:
    return ordered[int(len(ordered) * part)]
