"""The links on which the calls are compared, and the queue of a bottleneck."""

import bisect
import math
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

WARM_UP_S = 12.0  # from the first packet; only the time to the first picture is taken in it

_QUEUE_PACKETS = 256
_OPPORTUNITY_BYTES = 1504  # what each line of a Mahimahi trace lets through


@dataclass(frozen=True, slots=True)
class Link:
    """Loss and delay hit both directions. The bottleneck is on the way to the receiver."""

    rate_bps: float = 100e6
    trace: str | None = None  # a file of times in ms, which takes the place of the rate
    start_s: float = 0.0  # in the trace
    queue_s: float = math.inf
    burst_bytes: int | None = None  # makes it a policer, which has a token bucket and no queue
    symmetric: bool = False  # the way back has a bottleneck of the same kind
    delay_s: float = 0.02
    loss: float = 0.0
    rival: Literal["tcp", "call"] | None = None  # shares the bottleneck
    auto_rate: bool = True  # False leaves Backcloth at its default rate
    codec: str = "AV1"  # Chromium's
    seconds: float = 25.0


_SHORT_QUEUE, _POLICER = Link(300e3, queue_s=0.04), Link(300e3, burst_bytes=6000)

LINKS = {
    "fast": Link(codec="VP9", seconds=15),  # AV1 is short of CPU at such rates
    "300k": Link(300e3),
    "300k-short-queue": _SHORT_QUEUE,
    "300k-short-queue-default-rate": replace(_SHORT_QUEUE, auto_rate=False),
    "300k-policer": _POLICER,
    "300k-policer-default-rate": replace(_POLICER, auto_rate=False),
    "500k-10%-loss": Link(500e3, loss=0.1),
    "64k": Link(64e3),
    "24k-each-way": Link(24e3, symmetric=True),
    "satellite": Link(384e3, delay_s=0.3, loss=0.02),
    "1M-beside-tcp": Link(1e6, queue_s=0.1, rival="tcp"),
    "1M-beside-a-call": Link(1e6, queue_s=0.1, rival="call"),
    "lte": Link(trace="ATT-LTE-driving-2016.up", start_s=30, seconds=50),
    "evdo": Link(trace="Verizon-EVDO-driving.down", seconds=50),
    "umts": Link(trace="TMobile-UMTS-driving.up", seconds=50),
}


class Trace:
    """A recorded link, repeated without end. Positions count the bytes that it could carry."""

    def __init__(self, path: Path, start_s: float) -> None:
        self._times_s = [int(line) / 1000 for line in path.read_text().split()]
        self._start_s = start_s

    def position_at(self, now: float) -> int:
        laps, within_s = divmod(now + self._start_s, self._times_s[-1])
        passed = int(laps) * len(self._times_s) + bisect.bisect_left(self._times_s, within_s)
        return passed * _OPPORTUNITY_BYTES

    def time_of(self, position: int) -> float:
        """Return when the byte at that position passes."""
        laps, line = divmod(position // _OPPORTUNITY_BYTES, len(self._times_s))
        return laps * self._times_s[-1] + self._times_s[line] - self._start_s


class Bottleneck:
    """First in, first out, with tail drop. Times count from the link's first packet."""

    def __init__(self, link: Link, traces: Path) -> None:
        self._link = link
        self._trace = Trace(traces / link.trace, link.start_s) if link.trace else None
        self._position = 0
        self._busy_until = 0.0
        self._departures: deque[float] = deque(maxlen=_QUEUE_PACKETS)

    def admit(self, size: int, now: float) -> float | None:
        """Return when a packet of this size has passed, or None if it is dropped."""
        link, backlog_s = self._link, max(self._busy_until - now, 0)
        sent_at = now + backlog_s + 8 * size / link.rate_bps
        if link.burst_bytes:
            if (sent_at - now) * link.rate_bps / 8 > link.burst_bytes:
                return None
            self._busy_until = sent_at  # when the bucket is full again
            return now
        full = len(self._departures) == _QUEUE_PACKETS and self._departures[0] > now
        if full or backlog_s > link.queue_s:
            return None
        if self._trace:
            self._position = max(self._position, self._trace.position_at(now)) + size
            sent_at = self._trace.time_of(self._position - 1)
        self._busy_until = sent_at
        self._departures.append(sent_at)
        return sent_at

    def least_delay_s(self, now: float) -> float:
        """Return the delay of a packet of no size that finds the queue empty."""
        wait_s = self._trace.time_of(self._trace.position_at(now)) - now if self._trace else 0
        return wait_s + self._link.delay_s
