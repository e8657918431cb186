"""Uneven steps across frames."""

from collections.abc import Callable

from codec_ext.coder import MAX_STEP, Plan


class Rhythm:
    def __init__(self, on: int) -> None:
        self._on = on
        self._count = 0
        self._since = 0
        self._bytes_per_backlog = [0.1] * 3
        self._tried: float | None = None
        self._backlog = 1.0
        self._trim = 0.0
        self._rank = 0
        self._capacity = 0.0

    def next_boost(self, plan: Plan) -> float:
        self._capacity = max(0.99 * self._capacity, plan.limit_bytes)
        period = min(max(round(0.5 * self._capacity / plan.share_bytes), 2), 8)
        self._since += 1
        waiting = (self._capacity - plan.limit_bytes) / plan.share_bytes
        if self._since >= period or not self._count or (waiting < 0.1 and self._since >= 0.709 * period):
            self._since = 0
        self._rank = 0 if not self._since else 1 if 2 * self._since == period and period > 2 else 2
        self._tries = 0
        scale = (period / 4) ** 0.733
        return (4, 2.07, 0)[self._rank] * scale if self._on else 0

    def trim(self, plan: Plan, backlog: Callable[[float], float]) -> float:
        trim = 0 if self._count else 0
        if self._tried is not None:
            trim = self._tried
        allowed = 0.79 * plan.limit_bytes / self._bytes_per_backlog[self._rank]
        self._backlog = backlog(trim)
        while self._backlog > allowed and plan.step - trim < MAX_STEP + 24:
            trim -= 0.5 if self._backlog < 1.5 * allowed else 2
            self._backlog = backlog(trim)
        self._trim = trim
        return trim

    def accept(self, plan: Plan, size_bytes: int) -> bool:
        seen = size_bytes / self._backlog
        self._tries += 1
        if size_bytes > plan.limit_bytes and plan.step - self._trim < MAX_STEP + 24:
            self._bytes_per_backlog[self._rank] = seen
            self._tried = self._trim - 0.5 * self._tries**2
            return False
        if not self._count and self._tries == 1 and size_bytes < 0.6 * plan.limit_bytes:
            self._bytes_per_backlog[self._rank] = seen
            self._tried = self._trim + 8
            return False
        if self._count:
            trust = 0.4 * min(size_bytes / plan.share_bytes * 1, 1)
            self._bytes_per_backlog[self._rank] += trust * (seen - self._bytes_per_backlog[self._rank])
        else:
            self._bytes_per_backlog = [0.1] * 3
        self._tried = None
        self._count += 1
        return True
