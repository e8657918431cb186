"""A bulk transfer that shares a bottleneck."""

import math

SEGMENT_BYTES = 1500


class TcpFlow:
    """Reno's window (RFC 5681): slow start, a segment more each round trip, half after a loss."""

    def __init__(self) -> None:
        self._window = 10.0  # segments (RFC 6928)
        self._threshold = math.inf
        self._in_flight = 0
        self._halved_at = -math.inf

    def on_news(self, sent_at: float | None, is_lost: bool, now: float) -> int:
        """Learn of the segment sent then, or start if None. Return how many to send now."""
        if sent_at is not None:
            self._in_flight -= 1
            if sent_at > self._halved_at and is_lost:
                self._window = self._threshold = max(self._window / 2, 2)
                self._halved_at = now
            elif sent_at > self._halved_at:
                self._window += 1 if self._window < self._threshold else 1 / self._window
        count = max(int(self._window) - self._in_flight, 0)
        self._in_flight += count
        return count
