"""Fits each frame into the buffer: by a forecast from its complexity, then by coding it again."""

import math
from collections.abc import Callable

from codec_ext.coder import MAX_QP, Plan
from sender.rate_control.hierarchy import Level

_MARGIN = 0.85  # a frame is forecast to take at most this part of its room
_COARSEST_QP = MAX_QP + 24  # past the quantiser's range, bits just get dearer
_MOST_POLISH_QP = 3  # by which a frame is made finer to keep the line busy
_VISIBLE_QP = 5.0  # a frame that is made this much coarser stands out from its neighbours
_WASTEFUL = 0.6  # such a frame, and the first, is coded again if it fills less of its room
_TOLERATED_SHARES = 0.7
_MOST_ATTEMPTS = 4  # to fill the room; to fit it there are as many as it takes
_FIRST_BYTES_PER_COMPLEXITY = 0.1


class FrameFitter:
    """Meets `codec_ext.coder.FrameFit`. Call `begin` before each frame."""

    def __init__(self) -> None:
        self._is_first = True
        self._bytes_per_complexity = dict.fromkeys(Level, _FIRST_BYTES_PER_COMPLEXITY)
        self._complexity = 1.0

    def begin(
        self, plan: Plan, level: Level, idle_bytes: float, aim_bytes: float = math.inf
    ) -> None:
        """The frame should fill `idle_bytes`, and take over `aim_bytes` only to save its looks."""
        self._plan, self._level, self._idle_bytes = plan, level, idle_bytes
        self._aim_bytes = min(math.inf if self._is_first else aim_bytes, plan.limit_bytes)
        self._attempts, self._trim = 0, 0.0
        self._fitting: tuple[float, int] | None = None  # the finest trim that did, and its size
        self._too_large: tuple[float, int] | None = None  # the coarsest that did not

    def trim(self, complexity: Callable[[float], float]) -> float:
        """Return the change of QP, mostly none, at which the frame fits and fills the line."""
        if not self._attempts:
            self._polish(complexity)
        if not self._fitting:
            self._coarsen(complexity)
        self._complexity = complexity(self._trim)
        return self._trim

    def accept(self, size_bytes: int) -> bool:
        """Learn from an attempt. Return False to ask for another."""
        self._attempts += 1
        seen = size_bytes / self._complexity
        if size_bytes > self._most_bytes() and self._can_coarsen():
            self._too_large = self._trim, size_bytes
            self._trim = self._between() if self._fitting else self._trim - self._attempts**2 / 2
        elif self._wastes_room(size_bytes):
            self._fitting = self._trim, size_bytes
            self._trim = self._between()
        else:
            self._learn(size_bytes, seen)
            return True
        self._bytes_per_complexity[self._level] = seen
        return False

    def _room_bytes(self, trim: float) -> float:
        """The further a frame falls behind the others, the more of the whole buffer it gets."""
        part = min(max(-trim / _VISIBLE_QP - 1, 0), 1)
        return self._aim_bytes + part * (self._plan.limit_bytes - self._aim_bytes)

    def _most_bytes(self) -> float:
        """A frame is coded again when that takes less time than its excess would on the line."""
        if self._fitting:  # the other choice is the coarse attempt
            return self._plan.limit_bytes
        excess_bytes = self._plan.share_bytes * _TOLERATED_SHARES
        return min(self._room_bytes(self._trim) + excess_bytes, self._plan.limit_bytes)

    def _polish(self, complexity: Callable[[float], float]) -> None:
        needed = self._idle_bytes / self._bytes_per_complexity[self._level]
        while self._trim < min(_MOST_POLISH_QP, self._plan.qp) and complexity(self._trim) < needed:
            self._trim += 1

    def _coarsen(self, complexity: Callable[[float], float]) -> None:
        per_complexity = self._bytes_per_complexity[self._level]
        while self._can_coarsen():
            excess = complexity(self._trim) * per_complexity / self._room_bytes(self._trim)
            if excess <= _MARGIN:
                return
            self._trim -= 0.5 if excess < 1.5 * _MARGIN else 2

    def _wastes_room(self, size_bytes: int) -> bool:
        """All later frames build on the first. After a flash or a cut the forecast is far off."""
        matters = (self._is_first and self._attempts == 1) or self._trim < -_VISIBLE_QP
        is_small = size_bytes < _WASTEFUL * self._room_bytes(self._trim)
        return matters and is_small and self._attempts < _MOST_ATTEMPTS

    def _between(self) -> float:
        """Return a trim that should fill the room, given one that fits and perhaps one too fine."""
        assert self._fitting
        trim, size_bytes = self._fitting
        if self._attempts >= _MOST_ATTEMPTS:
            self._fitting = None  # should even that not fit again, coarsening goes on from there
            return trim
        doublings = math.log2(_MARGIN * self._room_bytes(trim) / max(size_bytes, 1))
        if self._too_large is None:
            return min(trim + 6 * doublings, 8 * self._is_first)
        fine_trim, large_bytes = self._too_large
        span = math.log2(large_bytes / max(size_bytes, 1))
        return trim + (fine_trim - trim) * doublings / max(span, doublings)

    def _learn(self, size_bytes: int, seen: float) -> None:
        learned, level = self._bytes_per_complexity, self._level
        if self._is_first:
            self._is_first, learned[level] = False, _FIRST_BYTES_PER_COMPLEXITY
        else:  # a tiny frame says little about a large one, unless it was meant to be large
            meant_bytes = max(size_bytes, learned[level] * self._complexity)
            trust = 0.6 * min(meant_bytes / max(self._plan.share_bytes, 1), 1)
            learned[level] += trust * (seen - learned[level])

    def _can_coarsen(self) -> bool:
        return self._plan.qp - self._trim < _COARSEST_QP
