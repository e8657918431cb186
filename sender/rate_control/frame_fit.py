"""Fits each frame into the buffer: by a forecast from its complexity, then by coding it again."""

from collections.abc import Callable

from codec_ext.coder import MAX_QP, Plan
from sender.rate_control.hierarchy import Level

_AIM = 0.85  # a frame should take at most this part of the room in the buffer
_COARSEST = MAX_QP + 24  # past the quantiser's range, bits just get dearer
_MOST_POLISH_STEPS = 4  # that a frame is made finer to keep the line busy
_FIRST_BYTES_PER_COMPLEXITY = 0.1


class FrameFitter:
    """Meets `codec_ext.coder.FrameFit`. Call `begin` before each frame."""

    def __init__(self) -> None:
        self._first = True
        self._bytes_per_complexity = dict.fromkeys(Level, _FIRST_BYTES_PER_COMPLEXITY)
        self._complexity = 1.0

    def begin(self, plan: Plan, level: Level, idle_bytes: float) -> None:
        self._plan, self._level, self._idle_bytes = plan, level, idle_bytes
        self._attempts, self._trim = 0, 0.0

    def trim(self, complexity: Callable[[float], float]) -> float:
        """Return the further steps, mostly none, at which the frame fits and fills the line."""
        plan = self._plan
        allowed = _AIM * plan.limit_bytes / self._bytes_per_complexity[self._level]
        needed = 0 if self._attempts else self._idle_bytes / self._bytes_per_complexity[self._level]
        self._complexity = complexity(self._trim)
        while self._complexity < needed and self._trim < min(_MOST_POLISH_STEPS, plan.qp):
            self._trim += 1
            self._complexity = complexity(self._trim)
        while self._complexity > allowed and self._can_coarsen(plan):
            self._trim -= 0.5 if self._complexity < 1.5 * allowed else 2
            self._complexity = complexity(self._trim)
        return self._trim

    def accept(self, size_bytes: int) -> bool:
        """Learn from an attempt. Return False to ask for another."""
        plan = self._plan
        self._attempts += 1
        learned, seen = self._bytes_per_complexity, size_bytes / self._complexity
        if size_bytes > plan.limit_bytes and self._can_coarsen(plan):
            learned[self._level] = seen
            self._trim -= self._attempts**2 / 2
            return False
        if self._first and self._attempts == 1 and size_bytes < 0.6 * plan.limit_bytes:
            learned[self._level] = seen  # all later frames build on this one: use the room
            self._trim += 8
            return False
        if self._first:
            self._first, learned[self._level] = False, _FIRST_BYTES_PER_COMPLEXITY
        else:  # a tiny frame says little about a large one, unless it was meant to be large
            meant_bytes = max(size_bytes, learned[self._level] * self._complexity)
            trust = 0.6 * min(meant_bytes / max(plan.share_bytes, 1), 1)
            learned[self._level] += trust * (seen - learned[self._level])
        return True

    def _can_coarsen(self, plan: Plan) -> bool:
        return plan.qp - self._trim < _COARSEST
