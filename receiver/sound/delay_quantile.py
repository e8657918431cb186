"""The one estimate by which sound is played out: a quantile of the recent delay."""

import math
from collections import deque

_INTERVAL_S = 0.5
_INTERVALS = 20
_MAX_RESERVE_S = 0.2  # beyond the last second's worst: a queue that has drained is not waited for


class DelayQuantile:
    """The quantile is taken over each half second's worst delay, as in WebRTC's NetEq.

    So one stall counts once however many packets it held up, and a pause, with a packet each
    half second, counts as much as speech. NetEq's fading histogram is a window of 10 s here.
    """

    def __init__(self, quantile: float = 0.9, least_intervals: int = 1) -> None:
        self.value_s = -math.inf  # until there have been `least_intervals`
        self._quantile, self._least_intervals = quantile, least_intervals
        self._peaks_s: deque[float] = deque(maxlen=_INTERVALS)
        self._interval_ends_at = -math.inf

    def add(self, delay_s: float, now: float) -> None:
        if now >= self._interval_ends_at:
            self._interval_ends_at = (now // _INTERVAL_S + 1) * _INTERVAL_S
            self._peaks_s.append(delay_s)
        self._peaks_s[-1] = max(self._peaks_s[-1], delay_s)
        if len(self._peaks_s) >= self._least_intervals:
            rank = round(self._quantile * (len(self._peaks_s) - 1))
            recent_s = max(list(self._peaks_s)[-3:])
            self.value_s = min(sorted(self._peaks_s)[rank], recent_s + _MAX_RESERVE_S)
