"""What each end knows of the path: from the packets that come, and from their echoes."""

import math
from collections import deque
from dataclasses import dataclass

from protocol.congestion.filters import FadingRatio
from protocol.wire.fields import WRAP, unwrap, unwrap_back, unwrap_time
from protocol.wire.messages import REPORT_UNIT_BYTES, ReceiverReport

_REMEMBERED = 1024  # packets, to tell a late one from a duplicate
_MAX_UNANSWERED = 16_384
_OVERTAKEN_S = 0.1  # a packet that is missing for longer is lost
_TROUBLE_S = 10.0  # how long after a loss the line still counts as lossy
UNTRIED_S = 2.0  # for this long a line has carried too little to show even a loss of 5%
TRUST_S = 6.0  # a line counts as clean once it has lost nothing for this long
_NEGLIGIBLE_LOSS = 1e-3
_DRIFT = 5e-4  # two clocks part by less than this


class Arrivals:
    """The packets that come in."""

    def __init__(self) -> None:
        self.newest = -1
        self.newest_at = -math.inf
        self._lost_at = -math.inf
        self._gaps: deque[tuple[int, float]] = deque(maxlen=64)  # first packet, and when seen
        self._received = self._received_bytes = 0
        self._seen = 0  # bit n: packet `newest - n`

    def add(self, wrapped: int, size_bytes: int, now: float) -> bool:
        """Return whether this packet is new."""
        ahead = unwrap(wrapped, max(self.newest - _REMEMBERED + 1, 0)) - self.newest
        if ahead > 0:
            self._seen = (self._seen << ahead) % (1 << _REMEMBERED) | 1
            if ahead > 1:
                self._gaps.append((self.newest + 1, now))
            self.newest += ahead
            self.newest_at = now
        elif self._seen >> -ahead & 1:
            return False
        else:
            self._seen |= 1 << -ahead
        self._received += 1
        self._received_bytes += size_bytes
        while self._gaps and now - self._gaps[0][1] > _OVERTAKEN_S:
            if not self._seen >> (self.newest - self._gaps.popleft()[0]) & 1:
                self._lost_at = now
        return True

    @property
    def has_gap(self) -> bool:
        """Whether a packet went missing just now. It may still come."""
        return bool(self._gaps)

    def is_lossy(self, now: float) -> bool:
        return now - self._lost_at < _TROUBLE_S

    def echo(self, now: float, strength: int) -> ReceiverReport:
        held_ms = min(max(round((now - self.newest_at) * 1000), 0), WRAP - 1)
        units, arrived_ms = self._received_bytes // REPORT_UNIT_BYTES, round(self.newest_at * 1000)
        return ReceiverReport(self.newest, self._received, units, arrived_ms, held_ms, 0, strength)


@dataclass(frozen=True, slots=True)
class Delivery:
    """A packet that arrived, and the totals up to it."""

    sent_at: float
    arrived_at: float  # on the far end's clock
    sent: int
    sent_bytes: int
    received: int
    received_bytes: int

    @property
    def delay_s(self) -> float:
        """One way, plus the offset between the clocks."""
        return self.arrived_at - self.sent_at


class PathEstimator:
    """The packets that go out."""

    def __init__(self) -> None:
        self.sent = 0
        self.sent_bytes = 0
        self.rtt_s = 0.0  # until the first echo, the wait for it so far
        self.jitter_s = 0.0  # how far one packet may fall behind the next
        self.clock_offset_s = 0.0  # the far clock less this one
        self.latest: Delivery | None = None
        self._held_s = 0.0
        self._echo_at = 0.0
        self._echo_gap_s = 0.1
        self._unanswered: deque[tuple[float, int]] = deque(maxlen=_MAX_UNANSWERED)
        self._best_round_trip = math.inf, 0.0  # and when it was
        self._loss = FadingRatio(memory=200, whole=20)
        self._runs = FadingRatio(memory=200, whole=20)
        self._feared_runs = FadingRatio(memory=800, part=1, whole=25)

    @property
    def loss(self) -> float:
        """The part of the packets that is lost, outages aside."""
        return min(self._loss.value, 1.0)

    @property
    def loss_runs(self) -> float:
        """Like `loss`, but a run of lost packets counts once."""
        return self._runs.value

    @property
    def is_lossy(self) -> bool:
        return self.loss_runs > _NEGLIGIBLE_LOSS

    @property
    def feared_loss(self) -> float:
        """Like `loss_runs`, but it takes some seconds to believe that a line is clean."""
        if (
            self.latest
            and self.latest.sent_at > TRUST_S
            and self.latest.received == self.latest.sent
        ):
            return 0.0
        return max(self._feared_runs.value, self.loss_runs)

    def add(self, size_bytes: int, sent_at: float) -> None:
        self.sent += 1
        self.sent_bytes += size_bytes
        self._unanswered.append((sent_at, self.sent_bytes))
        if self.latest is None:
            self.rtt_s = sent_at - self._unanswered[0][0]

    def overdue_s(self, now: float) -> float:
        """Return how long ago an echo of the oldest unanswered packet should have come."""
        if not self._unanswered:
            return 0.0
        usual_s = self.rtt_s + self.jitter_s + 1.5 * self._echo_gap_s
        return now - self._unanswered[0][0] - usual_s

    def settled_until(self) -> float:
        """Return a time such that what left before it had arrived by the last echo, or is lost."""
        if self.latest is None:
            return -math.inf
        # Silence tells too, but a stalled process is also silent. Trust it only on a lossy line.
        silence_s = (
            max(self._held_s - 0.010, 0) if self.is_lossy or self.latest.sent_at < TRUST_S else 0
        )
        return self.latest.sent_at + silence_s - self.jitter_s

    def hear(self, echo: ReceiverReport, now: float) -> Delivery | None:
        """Learn from an echo. Return the delivery that it reports, if that is news."""
        self._echo_gap_s += (min(now - self._echo_at, 0.3) - self._echo_gap_s) / 4
        self._echo_at = now
        sent = unwrap_back(echo.newest, self.sent - 1) + 1
        answered = len(self._unanswered) - (self.sent - sent)
        if self.latest and sent == self.latest.sent:
            self._held_s = echo.held_ms / 1000
        if answered <= 0:
            return None
        for _ in range(answered):
            sent_at, sent_bytes = self._unanswered.popleft()
        self._held_s = echo.held_ms / 1000
        arrived_at = unwrap_time(echo.arrived_ms, sent_at + self.clock_offset_s)
        before = self.latest or Delivery(sent_at, arrived_at, 0, 0, 0, 0)
        received = unwrap(echo.received, before.received)
        units = unwrap(echo.received_units, before.received_bytes // REPORT_UNIT_BYTES)
        delivery = Delivery(
            sent_at, arrived_at, sent, sent_bytes, received, units * REPORT_UNIT_BYTES
        )
        self._learn_loss(before, delivery)
        self._learn_times(delivery, now - sent_at - self._held_s, echo.leaving_ms / 1000, now)
        self.latest = delivery
        return delivery

    def _learn_loss(self, before: Delivery, delivery: Delivery) -> None:
        received = delivery.received - before.received
        lost = delivery.sent - before.sent - received  # under 0 when late ones turn up
        if delivery.sent_at - before.sent_at > 0.5:  # an outage says little of what follows
            lost = min(lost, received)
        packets = max(received + lost, 1)
        self._loss.add(lost, packets)
        self._runs.add(min(lost, received), packets)
        self._feared_runs.add(min(lost, received), packets)

    def _learn_times(self, delivery: Delivery, trip_s: float, leaving_s: float, now: float) -> None:
        trip_s = max(trip_s, 0)
        if self.latest is None:
            self.rtt_s = trip_s
        else:
            self.rtt_s += (trip_s - self.rtt_s) / 8
            # For delays spread evenly, the mean step is a third of their range. Steps under
            # 1 ms come from the stamps' rounding.
            step_s = min(abs(delivery.delay_s - self.latest.delay_s), 0.1)
            self.jitter_s += (4 * max(step_s - 0.001, 0) - self.jitter_s) / 16
        # The quickest trip met the least queueing, so its two halves are the most alike.
        best_s, best_at = self._best_round_trip
        if trip_s - leaving_s <= best_s + _DRIFT * (now - best_at):
            self._best_round_trip = trip_s - leaving_s, now
            self.clock_offset_s = delivery.delay_s - (trip_s - leaving_s) / 2
