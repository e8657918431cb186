"""One direction of a path, with the injected faults."""

import heapq
import itertools
import math
from collections.abc import Iterator
from random import Random

from protocol.emulator import ami
from protocol.emulator.faults import Faults
from protocol.events import Event, EventLog

MAX_IN_FLIGHT = 20_000  # packets; more than these are lost


class EmulatedPath:
    """Takes packets, and gives them back later, or damaged, or twice, or never."""

    def __init__(self, faults: Faults, name: str, header_bytes: int, events: EventLog) -> None:
        """The name and the faults' seed together fix all that happens by chance."""
        self.faults = faults
        self.dead = False
        self._header_bytes = header_bytes
        self._events = events
        self._random = Random(f"{faults.seed} {name}")
        self._in_burst = False
        self._bottleneck_free_at = 0.0
        self._order = itertools.count()
        self._in_flight: list[tuple[float, int, bytes]] = []

    def put(self, packet: bytes, now: float) -> None:
        if self.dead:
            return
        passed_at = self._pass_bottleneck(len(packet), now)
        if passed_at is None or self._is_lost(now):
            self._events.note(Event.LOST, now)
            return
        faults = self.faults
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
        passed_at = max(self._bottleneck_free_at, now)
        for bottleneck in self.faults.bottlenecks:
            if bottleneck.covers(now):
                if passed_at - now > bottleneck.queue_s:
                    return None
                passed_at += (size + self._header_bytes) * 8 / bottleneck.rate_bps
                self._bottleneck_free_at = passed_at
        return passed_at

    def _is_lost(self, now: float) -> bool:
        loss = chance = self.faults.loss
        if self.faults.burst > 1 and 0 < loss < 1:
            # Gilbert's two states. High loss cannot come in short runs, so they grow to fit.
            leave = min(1 / self.faults.burst, (1 - loss) / loss)
            chance = 1 - leave if self._in_burst else leave * loss / (1 - loss)
        self._in_burst = self._random.random() < chance
        return (
            self._in_burst
            or any(outage.covers(now) for outage in self.faults.outages)
            or len(self._in_flight) >= MAX_IN_FLIGHT
        )

    def _damage(self, packet: bytes, now: float) -> bytes:
        hits = list(self._hit_bits(len(packet) * 8))
        self._events.note(Event.BIT_ERROR, now, len(hits))
        if self.faults.ami:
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
        ber = self.faults.ber
        if ber >= 1:
            yield from range(bits)
        elif ber > 0:  # the runs of good bits are geometric
            bit = 0
            while (good := self._random.expovariate(-math.log1p(-ber))) < bits - bit:
                bit += int(good) + 1
                yield bit - 1
