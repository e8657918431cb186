"""The narrowest point of a path: a capacity, a drop-tail queue, and the flows that share it."""

import bisect
import heapq
import itertools
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Protocol

from protocol.emulator.tcp_flow import SEGMENT_BYTES, TcpFlow

QUEUE_PACKETS = 256
SLOT_BYTES = 1504  # what one line of a trace lets through, as in mahimahi

_LEAST_RTT_S = 0.010  # of a competing flow
_STAGGER_S = 0.1  # between their starts


class Capacity(Protocol):
    def bits_between(self, start_s: float, end_s: float) -> float:
        """Return what could pass in that time."""

    def passed_at(self, begins_at: float, size_bytes: int) -> float:
        """Return when a packet is through, if it is at the head of the queue from `begins_at`."""


@dataclass(frozen=True, slots=True)
class FixedRate:
    rate_bps: float

    def bits_between(self, start_s: float, end_s: float) -> float:
        return self.rate_bps * (end_s - start_s)

    def passed_at(self, begins_at: float, size_bytes: int) -> float:
        return begins_at + size_bytes * 8 / self.rate_bps


class _Slots:
    """Plays a trace, over and over. Packets that wait together share a slot."""

    def __init__(self, times_s: tuple[float, ...]) -> None:
        self._times_s = times_s
        self._slot, self._left_bytes = 0, SLOT_BYTES

    def bits_between(self, start_s: float, end_s: float) -> float:
        return 8 * SLOT_BYTES * (self._slot_at(end_s) - self._slot_at(start_s))

    def passed_at(self, begins_at: float, size_bytes: int) -> float:
        if self._time_of(self._slot) < begins_at:
            self._slot, self._left_bytes = self._slot_at(begins_at), SLOT_BYTES
        self._left_bytes -= size_bytes
        while self._left_bytes < 0:
            self._slot, self._left_bytes = self._slot + 1, self._left_bytes + SLOT_BYTES
        return max(self._time_of(self._slot), begins_at)

    def _slot_at(self, time_s: float) -> int:
        rounds, rest_s = divmod(time_s, self._times_s[-1])
        return int(rounds) * len(self._times_s) + bisect.bisect_left(self._times_s, rest_s)

    def _time_of(self, slot: int) -> float:
        rounds, place = divmod(slot, len(self._times_s))
        return rounds * self._times_s[-1] + self._times_s[place]


@dataclass(frozen=True, slots=True)
class Bottleneck:
    """What the user asks for. A trace is the rising times of its slots, the last above zero."""

    rate_bps: float = math.inf
    trace_s: tuple[float, ...] = field(default=(), repr=False)
    queue_s: float | None = None  # the longest wait; without it, QUEUE_PACKETS
    competing: int = 0
    bucket_bytes: int = 0  # makes it a policer, which lets this much pass at once and has no queue

    def capacity(self) -> Capacity:
        return _Slots(self.trace_s) if self.trace_s else FixedRate(self.rate_bps)


class BottleneckQueue:
    """Competing flows are played up to the time of each packet that is put in."""

    def __init__(self, bottleneck: Bottleneck, rtt_s: float, now: float) -> None:
        self.bottleneck = bottleneck
        self._capacity = bottleneck.capacity()
        self._rtt_s = max(rtt_s, _LEAST_RTT_S)
        self._leaving: deque[float] = deque()
        self._order = itertools.count()
        # When each flow next learns of a segment: its time, the flow, when sent, whether lost.
        self._news: list[tuple[float, int, TcpFlow, float | None, bool]] = [
            (now + number * _STAGGER_S, next(self._order), TcpFlow(), None, False)
            for number in range(bottleneck.competing)
        ]

    def put(self, size_bytes: int, now: float) -> float | None:
        """Return when the packet is through, or None if the queue is full."""
        while self._news and self._news[0][0] <= now:
            at, _, flow, sent_at, is_lost = heapq.heappop(self._news)
            for _ in range(flow.on_news(sent_at, is_lost, at)):
                passed_at = self._enqueue(SEGMENT_BYTES, at)
                news_at = (passed_at or self._free_at(at)) + self._rtt_s
                heapq.heappush(self._news, (news_at, next(self._order), flow, at, not passed_at))
        return self._enqueue(size_bytes, now)

    def _free_at(self, now: float) -> float:
        return max(self._leaving[-1], now) if self._leaving else now

    def _enqueue(self, size_bytes: int, now: float) -> float | None:
        while self._leaving and self._leaving[0] <= now:
            self._leaving.popleft()
        free_at, limits = self._free_at(now), self.bottleneck
        if limits.bucket_bytes:  # a token bucket is a queue whose packets do not wait
            is_full = (free_at - now) * limits.rate_bps / 8 + size_bytes > limits.bucket_bytes
        elif limits.queue_s is None:
            is_full = len(self._leaving) >= QUEUE_PACKETS
        else:
            is_full = free_at - now > limits.queue_s
        if is_full:
            return None
        self._leaving.append(self._capacity.passed_at(free_at, size_bytes))
        return now if limits.bucket_bytes else self._leaving[-1]
