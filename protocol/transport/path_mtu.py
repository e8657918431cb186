"""Finds the largest payload that a path carries, after RFC 8899. No I/O.

The size starts at what passes any path. Padded probes raise it, by bisection if the largest
fails. When packets of a size that used to pass are lost time after time (a black hole), it starts
again from the bottom.

Departures from the RFC:
- No timer declares a loss. A small query follows the large packet, and the answer names the largest
  payload that has arrived since the query before. An outage or a long queue gives no answer, and
  so counts for nothing.
- The call's own packets confirm the size in use, so that costs no padding.
- Probes are paid for by traffic. A thin line, where one would hold up the picture, never has any.
"""

import math

BASE_PACKET_BYTES = 576  # with all headers
MAX_PAYLOAD_BYTES = 1200

_MAX_PROBES = 3  # the RFC's. A size that is wrongly ruled out only costs some headers.
_BLACK_HOLE_LOSSES = 5  # in a row, which 20% of random loss brings once in 3,000 queries
_RAISE_S = 600.0  # the RFC's PMTU_RAISE_TIMER
_RESOLUTION_BYTES = 64
_QUERY_S = 0.5
_QUERY_IN_DOUBT_S = 0.1
_TRAFFIC_PER_PROBE = 10  # bytes sent within a second, for each byte of a probe


class PathMtu:
    """The search of one direction. All sizes are of payloads."""

    def __init__(self, header_bytes: int) -> None:
        self.size = 0
        self._largest_sent = 0  # since the last query
        self._queried_at = -math.inf
        self._traffic_bytes = 0
        self._traffic_until = 0.0
        self.restart(header_bytes)

    def restart(self, header_bytes: int) -> None:
        """Search a new path. A size that passed the old one is kept until it is seen to fail."""
        self._base = BASE_PACKET_BYTES - header_bytes
        self.size = max(self.size, self._base)
        self._too_large = math.inf
        self._raise_at = math.inf
        self._failed_probes = 0
        self._probe_at, self._probe_wait_s = 0.0, _QUERY_S
        self._suspect, self._losses = math.inf, 0  # the least size lost since one as large passed

    def on_sent(self, size: int, now: float) -> None:
        if now > self._traffic_until:
            self._traffic_bytes, self._traffic_until = 0, now + 1
        self._traffic_bytes += size
        self._largest_sent = max(self._largest_sent, size)

    def probe(self, now: float) -> int | None:
        """Return the size of a probe, if one is to be sent now."""
        if now >= self._raise_at:
            self._too_large = self._raise_at = math.inf
        size = self._candidate()
        if size is None or now < self._probe_at or self._traffic_bytes < _TRAFFIC_PER_PROBE * size:
            return None
        self._traffic_bytes, self._largest_sent, self._queried_at = 0, size, -math.inf
        self._probe_at = now + self._probe_wait_s
        self._probe_wait_s *= 2  # until there is an answer
        return size

    def query(self, now: float) -> int | None:
        """Return the largest size sent since the last query, if one is to be sent now."""
        size = self._largest_sent
        interval_s = _QUERY_IN_DOUBT_S if size >= self._suspect else _QUERY_S
        if size <= self._base or now < self._queried_at + interval_s:
            return None
        self._largest_sent, self._queried_at = 0, now
        return size

    def on_answer(self, sent: int, arrived: int, now: float) -> None:
        """Take the size that a query named, and the largest that had arrived before it."""
        if sent == self._candidate():
            self._probe_at, self._probe_wait_s = now, _QUERY_S
            self._failed_probes += 1
            if arrived < sent and self._failed_probes == _MAX_PROBES:
                self._too_large, self._failed_probes, self._raise_at = sent, 0, now + _RAISE_S
        if self.size < arrived <= MAX_PAYLOAD_BYTES:
            self.size, self._failed_probes = arrived, 0
        if arrived >= self._suspect:
            self._suspect, self._losses = math.inf, 0
        if arrived < sent <= self.size:
            self._suspect, self._losses = min(self._suspect, sent), self._losses + 1
            if self._losses == _BLACK_HOLE_LOSSES:
                self.size = 0
                self.restart(BASE_PACKET_BYTES - self._base)

    def _candidate(self) -> int | None:
        if self._too_large > MAX_PAYLOAD_BYTES:
            return MAX_PAYLOAD_BYTES if self.size < MAX_PAYLOAD_BYTES else None
        gap = int(self._too_large) - self.size
        return self.size + gap // 2 if gap > _RESOLUTION_BYTES else None
