"""Small estimators that the line's measurements share."""

import math


class FadingRatio:
    """The ratio of two sums, in which old terms fade as the lower sum's terms come in."""

    def __init__(self, memory: float, part: float = 0.0, whole: float = 0.0) -> None:
        """`memory` is in the units of `whole`. The first sums are a belief before any evidence."""
        self._memory = memory
        self._part = part
        self._whole = whole

    def add(self, part: float, whole: float) -> None:
        fade = math.exp(-whole / self._memory)
        self._part = self._part * fade + part
        self._whole = self._whole * fade + whole

    @property
    def value(self) -> float:
        return max(self._part, 0) / self._whole if self._whole else 0.0


class RateMeter:
    """Bits a second, over about the last second."""

    def __init__(self) -> None:
        self._bits = 0.0
        self._at = 0.0

    def add(self, size_bytes: int, now: float) -> None:
        self._bits = self.rate_bps(now) + 8 * size_bytes
        self._at = max(now, self._at)

    def rate_bps(self, now: float) -> float:
        return self._bits * math.exp(min(self._at - now, 0))

    def mean_bps(self, now: float) -> float:
        """Like `rate_bps`, but the time before the call began does not count as idle."""
        return self.rate_bps(now) / -math.expm1(-now) if now > 0 else 0.0


def rare_count(mean: float, risk: float) -> int:
    """Return the least count that a Poisson process of this mean exceeds with at most `risk`."""
    count, term = 0, math.exp(-mean)
    beyond = 1 - term
    while beyond > risk:
        count += 1
        term *= mean / count
        beyond -= term
    return count
