"""Uneven steps across frames, and fitting each frame into the buffer.

Every few frames one is boosted: it is coded finely, polishes the background, and takes most of
the bits. The frames after it inherit that quality and send little while the buffer drains.
"""

from collections.abc import Callable
from enum import IntEnum

from codec_ext.coder import MAX_STEP, Plan

_BOOST_STEPS = (4.2, 2.7, 0.0)  # by Beat, at a period of four frames
_PERIOD = 0.62  # as a part of the frames that the buffer holds
_EARLY = 0.64  # after this part of the period, an empty buffer brings the next boost forward
_AIM = 0.85  # a frame should take at most this part of the room in the buffer
_COARSEST = MAX_STEP + 24  # past the quantiser's range, bits just get dearer
_MOST_POLISH_STEPS = 4  # that a frame is made finer to keep the line busy
_FIRST_BYTES_PER_BACKLOG = 0.1


class Beat(IntEnum):
    STRONG = 0
    MIDDLE = 1
    WEAK = 2


class Rhythm:
    """For each frame: `next_boost`, then `trim` and `accept` for each attempt at it."""

    def __init__(self, uneven: bool) -> None:
        self._uneven = uneven
        self._first = True
        self._capacity_bytes = 0.0
        self._since_strong = 0
        self._beat = Beat.STRONG
        self._bytes_per_backlog = dict.fromkeys(Beat, _FIRST_BYTES_PER_BACKLOG)
        self._attempts = 0
        self._trim = 0.0
        self._backlog = 1.0
        self._idle_bytes = 0.0

    @property
    def coarsening(self) -> float:
        return max(-self._trim, 0)

    def next_boost(self, plan: Plan) -> float:
        """Start a frame, and return by how many steps it is to be finer than the plan."""
        self._capacity_bytes = max(0.99 * self._capacity_bytes, plan.limit_bytes)
        share_bytes = max(plan.share_bytes, 1)
        period = min(max(round(_PERIOD * self._capacity_bytes / share_bytes), 2), 8)
        waiting_bytes = self._capacity_bytes - plan.limit_bytes
        empty = waiting_bytes < share_bytes / 10
        # A long buffer evens out the frames. In a short one each must keep the line busy itself.
        self._idle_bytes = share_bytes - waiting_bytes if period == 2 else 0
        self._since_strong += 1
        if self._first or self._since_strong >= (_EARLY * period if empty else period):
            self._since_strong, self._beat = 0, Beat.STRONG
        elif period > 2 and 2 * self._since_strong == period:
            self._beat = Beat.MIDDLE
        else:
            self._beat = Beat.WEAK
        self._attempts, self._trim = 0, 0.0
        return self._uneven * _BOOST_STEPS[self._beat] * float((period / 4) ** 0.75)

    def trim(self, plan: Plan, backlog: Callable[[float], float]) -> float:
        """Return the further steps, mostly none, at which the frame fits and fills the line."""
        allowed = _AIM * plan.limit_bytes / self._bytes_per_backlog[self._beat]
        needed = 0 if self._attempts else self._idle_bytes / self._bytes_per_backlog[self._beat]
        self._backlog = backlog(self._trim)
        while self._backlog < needed and self._trim < min(_MOST_POLISH_STEPS, plan.step):
            self._trim += 1
            self._backlog = backlog(self._trim)
        while self._backlog > allowed and self._can_coarsen(plan):
            self._trim -= 0.5 if self._backlog < 1.5 * allowed else 2
            self._backlog = backlog(self._trim)
        return self._trim

    def accept(self, plan: Plan, size_bytes: int) -> bool:
        """Learn from an attempt. Return False to ask for another."""
        self._attempts += 1
        learned, seen = self._bytes_per_backlog, size_bytes / self._backlog
        if size_bytes > plan.limit_bytes and self._can_coarsen(plan):
            learned[self._beat] = seen
            self._trim -= self._attempts**2 / 2
            return False
        if self._first and self._attempts == 1 and size_bytes < 0.6 * plan.limit_bytes:
            learned[self._beat] = seen  # all later frames build on this one: use the room
            self._trim += 8
            return False
        if self._first:
            self._first, learned[self._beat] = False, _FIRST_BYTES_PER_BACKLOG
        else:  # a tiny frame says little about a large one, unless it was meant to be large
            meant_bytes = max(size_bytes, learned[self._beat] * self._backlog)
            trust = 0.6 * min(meant_bytes / max(plan.share_bytes, 1), 1)
            learned[self._beat] += trust * (seen - learned[self._beat])
        return True

    def _can_coarsen(self, plan: Plan) -> bool:
        return plan.step - self._trim < _COARSEST
