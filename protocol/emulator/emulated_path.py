"""One direction of a path, with the injected faults."""

import heapq
import itertools
import math
from collections.abc import Iterator
from random import Random

from protocol.emulator import ami
from protocol.emulator.bottleneck import BottleneckQueue
from protocol.emulator.faults import Faults
from protocol.events import Event, EventLog

MAX_IN_FLIGHT = 20_000  # packets; more than these are lost


class EmulatedPath:
    """Takes packets, and gives them back later, or damaged, or twice, or never."""

    def __init__(self, faults: Faults, name: str, is_return: bool, events: EventLog) -> None:
        """The name and the faults' seed together fix all that happens by chance."""
        self._faults = faults
        self._is_return = is_return
        self._events = events
        self._random = Random(f"{faults.seed} {name}")
        self._in_burst = False
        self._queue: BottleneckQueue | None = None
        self._order = itertools.count()
        self._in_flight: list[tuple[float, int, bytes]] = []

    def set_faults(self, faults: Faults) -> None:
        self._faults = faults

    def put(self, packet: bytes, header_bytes: int, now: float) -> None:
        if self._is_return and self._faults.dead_return:
            return
        passed_at = self._pass_bottleneck(header_bytes + len(packet), now)
        if passed_at is None or self._is_lost(now):
            self._events.note(Event.OVERFLOW if passed_at is None else Event.LOST, now)
            return
        faults = self._faults
        copies = 1 + (self._random.random() < faults.duplicate)
        self._events.note(Event.DUPLICATED, now, copies - 1)
        for _ in range(copies):
            delay_s = max(faults.delay_s + faults.jitter_s * self._random.uniform(-1, 1), 0)
            entry = passed_at + delay_s, next(self._order), self._damage(packet, now)
            heapq.heappush(self._in_flight, entry)

    def take(self, now: float) -> Iterator[tuple[bytes, float]]:
        """Yield each packet that has arrived, with the time when it did."""
        while self._in_flight and self._in_flight[0][0] <= now:
            arrived_at, _, packet = heapq.heappop(self._in_flight)
            yield packet, arrived_at

    def deadline(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def _pass_bottleneck(self, size: int, now: float) -> float | None:
        """Return when the packet is through the path's narrowest point, if it ever is."""
        bottleneck = self._faults.bottleneck
        if bottleneck is None or self._is_return:
            return now
        if self._queue is None or self._queue.bottleneck is not bottleneck:
            self._queue = BottleneckQueue(bottleneck, 2 * self._faults.delay_s, now)
        return self._queue.put(size, now)

    def _is_lost(self, now: float) -> bool:
        loss = chance = self._faults.loss
        if self._faults.burst > 1 and 0 < loss < 1:
            # Gilbert's two states. High loss cannot come in short runs, so they grow to fit.
            leave = min(1 / self._faults.burst, (1 - loss) / loss)
            chance = 1 - leave if self._in_burst else leave * loss / (1 - loss)
        self._in_burst = self._random.random() < chance
        return (
            self._in_burst
            or any(outage.covers(now) for outage in self._faults.outages)
            or len(self._in_flight) >= MAX_IN_FLIGHT
        )

    def _damage(self, packet: bytes, now: float) -> bytes:
        hits = list(self._hit_bits(len(packet) * 8))
        self._events.note(Event.BIT_ERROR, now, len(hits))
        if self._faults.ami:
            symbols = ami.encode(packet)
            for bit in hits:  # a pulse vanishes, or one appears
                symbols[bit] = 0 if symbols[bit] else self._random.choice((-1, 1))
            packet, violations = ami.decode(symbols)
            self._events.note(Event.VIOLATION, now, violations)
            return packet
        damaged = bytearray(packet)
        for bit in hits:
            damaged[bit >> 3] ^= 0x80 >> (bit & 7)
        return bytes(damaged)

    def _hit_bits(self, bits: int) -> Iterator[int]:
        ber = self._faults.ber
        if ber >= 1:
            yield from range(bits)
        elif ber > 0:  # the runs of good bits are geometric
            bit = 0
            while (good := self._random.expovariate(-math.log1p(-ber))) < bits - bit:
                bit += int(good) + 1
                yield bit - 1
