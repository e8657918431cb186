"""Matches receiver reports with the packets sent: deliveries, losses, round trip, clock offset."""

import math
from dataclasses import dataclass

from protocol.wire.fields import unwrap_back, unwrap_time
from protocol.wire.messages import MAX_REPORTED_PACKETS, MISSING, ReceiverReport

CLOCK_TICK_S = 0.001  # of arrival times

_MAX_IN_FLIGHT = 16_384  # packets; a quarter of what their numbers can tell apart
_CLOCK_DRIFT = 5e-4  # two clocks part by less than this
_FIRST_REORDERING_S = 0.01
_REORDERING_MARGIN = 1.25
_REORDERING_FADE = 0.999  # for each packet


@dataclass(slots=True)
class SentPacket:
    size_bytes: int  # with the transport's headers
    sent_at: float  # when its last bit left
    total_bytes: int  # of all packets up to this one
    arrived_at: float | None = None  # on the far end's clock
    is_missing: bool = False


@dataclass(frozen=True, slots=True)
class Delivery:
    """A packet that arrived."""

    size_bytes: int
    sent_at: float
    arrived_at: float  # on the far end's clock
    lost_before: int = 0  # the run of lost packets that it ends

    @property
    def delay_s(self) -> float:
        """One way, plus the offset between the clocks."""
        return self.arrived_at - self.sent_at


class PathEstimator:
    """A packet is lost once one has arrived that left over `reordering_s` later (RFC 8985)."""

    def __init__(self) -> None:
        self.sent = 0
        self.sent_bytes = 0
        self.rtt_s = 0.0  # until the first report, the wait for it so far
        self.reordering_s = _FIRST_REORDERING_S  # how far one packet may fall behind another
        self.clock_offset_s = 0.0  # the far clock less this one
        self.acked: SentPacket | None = None  # the newest that is known to have arrived
        self.acked_at = 0.0  # when that became known
        self._acked_number = -1
        self._packets: dict[int, SentPacket] = {}  # from `_oldest` on
        self._oldest = 0
        self._undecided = 0  # the first packet that is neither delivered nor lost
        self._lost_run = 0
        self._best_trip = math.inf, 0.0  # and when it was

    @property
    def least_rtt_s(self) -> float:
        """Infinite until the first report."""
        return self._best_trip[0]

    @property
    def in_flight_bytes(self) -> int:
        return self.sent_bytes - (self.acked.total_bytes if self.acked else 0)

    @property
    def oldest_in_flight(self) -> SentPacket | None:
        return self._packets.get(max(self._acked_number + 1, self._oldest))

    @property
    def settled_until(self) -> float:
        """A time such that what left by then had arrived by the last report, or is lost."""
        return self.acked.sent_at - self.reordering_s if self.acked else -math.inf

    def forget_route(self) -> None:
        """Take the next round trip for the quickest so far."""
        self._best_trip = math.inf, 0.0

    def on_sent(self, size_bytes: int, sent_at: float) -> None:
        self.sent_bytes += size_bytes
        self._packets[self.sent] = SentPacket(size_bytes, sent_at, self.sent_bytes)
        self.sent += 1
        self._forget_before(self.sent - _MAX_IN_FLIGHT)
        if self.acked is None:
            self.rtt_s = sent_at - self._packets[self._oldest].sent_at

    def on_report(self, report: ReceiverReport, now: float) -> list[Delivery]:
        """Return the deliveries that have become known, in the order of sending."""
        newest = unwrap_back(report.newest, self.sent - 1)
        if newest <= self._acked_number or newest not in self._packets:
            return []
        self._note_arrivals(report, newest, now)
        packet = self._packets[newest]
        self._note_trip(packet, now - packet.sent_at - report.ages_ms[0] / 1000, report, now)
        self.acked, self.acked_at, self._acked_number = packet, now, newest
        deliveries = self._decide(newest)
        self._forget_before(self._undecided - MAX_REPORTED_PACKETS)
        return deliveries

    def _note_arrivals(self, report: ReceiverReport, newest: int, now: float) -> None:
        written_at = unwrap_time(report.written_ms, now + self.clock_offset_s)
        earliest = math.inf, 0.0  # the first arrival among later packets, and its delay
        for back, age_ms in enumerate(report.ages_ms):
            if (packet := self._packets.get(newest - back)) is None:
                break
            packet.is_missing = age_ms == MISSING
            if not packet.is_missing:
                packet.arrived_at = written_at - age_ms / 1000
                delay_s = packet.arrived_at - packet.sent_at
                if packet.arrived_at > earliest[0]:
                    self.reordering_s = max(
                        self.reordering_s, _REORDERING_MARGIN * (delay_s - earliest[1])
                    )
                else:
                    earliest = packet.arrived_at, delay_s

    def _note_trip(
        self, packet: SentPacket, trip_s: float, report: ReceiverReport, now: float
    ) -> None:
        assert packet.arrived_at is not None
        trip_s = max(trip_s, 0)
        self.rtt_s += (trip_s - self.rtt_s) / (8 if self.acked else 1)
        # The quickest trip met the least queueing, so its two halves are the most alike.
        trip_s -= report.leaving_ms / 1000
        best_s, best_at = self._best_trip
        if trip_s <= best_s + _CLOCK_DRIFT * (now - best_at):
            self._best_trip = trip_s, now
            self.clock_offset_s = packet.arrived_at - packet.sent_at - trip_s / 2

    def _decide(self, newest: int) -> list[Delivery]:
        """A packet of which every report was lost is passed over."""
        deliveries = []
        while self._undecided <= newest:
            packet = self._packets[self._undecided]
            if packet.arrived_at is not None:
                deliveries.append(
                    Delivery(packet.size_bytes, packet.sent_at, packet.arrived_at, self._lost_run)
                )
                self._lost_run = 0
                self.reordering_s *= _REORDERING_FADE
            elif packet.is_missing:
                if packet.sent_at > self.settled_until:
                    break
                self._lost_run += 1
            self._undecided += 1
        return deliveries

    def _forget_before(self, first: int) -> None:
        while self._oldest < first:
            del self._packets[self._oldest]
            self._oldest += 1
        self._undecided = max(self._undecided, self._oldest)
