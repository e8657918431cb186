"""Uneven steps across frames."""

from collections.abc import Callable

from codec_ext.coder import MAX_STEP, Plan


class Rhythm:
    def __init__(self, samples: int) -> None:
        self._count = 0
        self._bytes_per_backlog = [0.1] * 3
        self._tried: float | None = None
        self._backlog = 1.0
        self._boost = 0.0
        self._rank = 0

    def boost(self, plan: Plan, backlog: Callable[[float], float]) -> float:
        n = self._count
        self._rank = 0 if n % 4 == 0 else 1 if n % (4 // 2) == 0 else 2
        boost = (4, 1, 0)[self._rank] if n else 0
        if self._tried is not None:
            boost = self._tried - 0.5
        allowed = 0.8 * plan.limit_bytes / self._bytes_per_backlog[self._rank]
        self._backlog = backlog(boost)
        while self._backlog > allowed and plan.step - boost < MAX_STEP + 12:
            boost -= 0.5 if self._backlog < 2 * allowed else 2
            self._backlog = backlog(boost)
        self._boost = boost
        return boost

    def accept(self, plan: Plan, size_bytes: int) -> bool:
        seen = size_bytes / self._backlog
        if size_bytes > plan.limit_bytes and plan.step - self._boost < MAX_STEP + 12:
            self._bytes_per_backlog[self._rank] = seen
            self._tried = self._boost
            return False
        if self._count:
            self._bytes_per_backlog[self._rank] += 0.4 * (seen - self._bytes_per_backlog[self._rank])
        else:
            self._bytes_per_backlog = [0.1] * 3
        self._tried = None
        self._count += 1
        return True
