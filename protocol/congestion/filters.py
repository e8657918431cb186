"""Small filters that the path's measurements share."""

import math
from collections import deque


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
    """Bits a second, over about the last `span_s`."""

    def __init__(self, span_s: float = 1.0) -> None:
        self._span_s = span_s
        self._bps = 0.0
        self._at = 0.0

    def add(self, size_bytes: int, now: float) -> None:
        self._bps = self.rate_bps(now) + 8 * size_bytes / self._span_s
        self._at = max(now, self._at)

    def rate_bps(self, now: float) -> float:
        return self._bps * math.exp(min(self._at - now, 0) / self._span_s)

    def mean_bps(self, now: float) -> float:
        """Like `rate_bps`, but the time before the call began does not count as idle."""
        return self.rate_bps(now) / -math.expm1(-now / self._span_s) if now > 0 else 0.0


class SlidingQuantile:
    """What the given part of the latest samples does not exceed. Infinite before the first."""

    def __init__(self, part: float, samples: int) -> None:
        self._part = part
        self._samples: deque[float] = deque(maxlen=samples)
        self.value = math.inf

    def add(self, sample: float) -> None:
        self._samples.append(sample)
        self.value = sorted(self._samples)[round(self._part * (len(self._samples) - 1))]


def rare_count(mean: float, risk: float) -> int:
    """Return the least count that a Poisson process of this mean exceeds with at most `risk`."""
    count, term = 0, math.exp(-mean)
    beyond = 1 - term
    while beyond > risk:
        count += 1
        term *= mean / count
        beyond -= term
    return count
