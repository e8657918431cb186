"""The congestion controller: a rate for the encoder, a pace, and a window of bytes in flight.

It follows BBR (Cardwell and others, ACM Queue 14(5), 2016): measure the bottleneck's rate and
the delay of the empty path, pace a little above that rate to see more, bound the bytes in
flight, and take no notice of random loss. docs/congestion.md lists the departures.
"""

import math

from protocol.congestion.competition import Competition
from protocol.congestion.filters import RateMeter, Timeout
from protocol.congestion.loss_classifier import LossClassifier
from protocol.congestion.path_estimator import Delivery, PathEstimator
from protocol.congestion.queue_estimator import QueueEstimator
from protocol.wire.messages import ReceiverReport

LEAST_RATE_BPS = 6000
FIRST_AUTO_RATE_BPS = 128_000
MOST_PACING_GAIN = 4.0  # over the rate

_PROBING_GAIN = 1.25  # of the pace over the bottleneck's rate, as in BBR
_UTILISATION = 0.96
_DRAIN_S = 1.0  # a standing queue is to be gone in this time, ...
_LEAST_DRAIN_GAIN = 0.75  # ... at no less than this part of the bottleneck's rate, as in BBR
_RISE_S = 0.3  # the time constant of rising to a measured rate
_PROBE_PER_S2 = 0.04  # beyond it, the growth in each second rises by this each second, ...
_MOST_PROBE_PER_S = 0.5  # ... up to this
_PROBE_RATE_BPS = 500_000  # at which those two hold as they stand
_RARE_STALLS, _CAUTION = 0.1, 5.0  # a part of the time; each 14% more halves the rate
_QUEUE_ALLOWANCE_S = 0.03  # in the window, beyond what an empty path holds
_INITIAL_QUEUE_BYTES = 1200
_UNCONGESTED_SPAN_S = 3.0  # how long a rate is remembered, to return to if the queue was not ours
_PATIENCE_S_PER_LOSS, _MOST_PATIENCE_S = 4.0, 0.2
_SILENT_SHARE = 1 / 8  # of the rate, that goes on while no report at all comes
_SILENCE_S = 0.3


class CongestionController:
    """Keeps `rate_bps` at what the path carries, and never above the ceiling."""

    def __init__(self, path: PathEstimator, ceiling_bps: float, auto: bool) -> None:
        self.ceiling_bps = ceiling_bps
        self.rate_bps = ceiling_bps  # what may be sent, in the mean
        self._path = path
        self._auto = auto
        self._delivered = RateMeter(span_s=0.3)
        self._bucket = 0.0, 0.0  # the bits that would still wait at `rate_bps`, and as of when
        self._reported_at = self._grown_at = 0.0
        self.forget_path(0.0)

    @property
    def pacing_bps(self) -> float:
        """How fast a frame's packets may follow each other."""
        rate_bps = self.rate_bps
        probing_bps = math.inf if self._competition.is_active else self._queue.capacity_bps
        return self._within_limits(
            min(_PROBING_GAIN * max(probing_bps, rate_bps), MOST_PACING_GAIN * rate_bps)
        )

    @property
    def loss(self) -> float:
        return self._losses.loss

    @property
    def measured_loss(self) -> float:
        return self._losses.measured_loss

    @property
    def ack_timeout_s(self) -> float:
        """How long a packet's report rarely takes, if there is no queue of ours."""
        return self._ack_delay.value_s + self._queue.tolerance_s

    def set_ceiling(self, rate_bps: float) -> None:
        self._rate_bps = self._uncongested_bps = self.ceiling_bps = rate_bps
        self._publish()

    def forget_path(self, now: float) -> None:
        """Start afresh, as on a new route."""
        first_bps = FIRST_AUTO_RATE_BPS if self._auto else math.inf
        self._rate_bps = self._uncongested_bps = min(first_bps, self.ceiling_bps)
        self._congested_at = now
        self._queue = QueueEstimator()
        self._losses = LossClassifier()
        self._competition = Competition()
        self._ack_delay = Timeout()
        self._delivered_bytes = 0
        self._publish()

    def forget_losses(self) -> None:
        """They had a cause that is gone, such as packets too large for the path."""
        self._losses = LossClassifier()
        self._publish()

    def on_sent(self, size_bytes: int, begins_at: float) -> None:
        self._bucket = self._bucket_bits(begins_at) + 8 * size_bytes, begins_at

    def on_report(self, report: ReceiverReport, now: float) -> None:
        self._reported_at = now
        self._bucket = self._bucket_bits(now), max(now, self._bucket[1])  # the rate may change
        oldest = self._path.oldest_in_flight
        deliveries = self._path.on_report(report, now)
        if not deliveries or oldest is None:
            return
        queues_s = [self._add(delivery, now) for delivery in deliveries]
        waited_s = now - oldest.sent_at + oldest.size_bytes * 8 / self.rate_bps
        if not self._competition.is_active:
            waited_s -= queues_s[0]
        self._ack_delay.add(min(waited_s, 2 * self.ack_timeout_s))  # an outage is not the rule
        self._set_rate(now)
        self._publish()

    def backlog_s(self, now: float, with_path: bool) -> float:
        """Return the time until all that was sent is through the bottleneck, as Salsify does."""
        acked, own_queue_s = self._path.acked, self._queue.standing_s
        bucket_s = self._bucket_bits(now) / self.rate_bps
        if acked is None or not with_path:
            return bucket_s
        passed_at = acked.sent_at + own_queue_s * (not self._competition.is_active)
        passed_at = max(passed_at, now - self._patience_s)  # what is overdue has not passed
        return max(bucket_s, passed_at + self._in_flight_bits(now) / self.rate_bps - now)

    def is_window_open(self, now: float) -> bool:
        window_bits = self.rate_bps * (self._patience_s + _QUEUE_ALLOWANCE_S)
        # As in slow start, the first queue is small and grows by what has been delivered.
        first_bits = 8.0 * (_INITIAL_QUEUE_BYTES + self._delivered_bytes)
        first_bits += self.rate_bps * self._path.least_rtt_s
        return self._in_flight_bits(now) < min(window_bits, first_bits)

    @property
    def _patience_s(self) -> float:
        """On a lossy path a late report is more often a lost one than the sign of a queue."""
        return self.ack_timeout_s + min(self.measured_loss * _PATIENCE_S_PER_LOSS, _MOST_PATIENCE_S)

    def _add(self, delivery: Delivery, now: float) -> float:
        self._delivered_bytes += delivery.size_bytes
        self._delivered.add(delivery.size_bytes, now)
        queue_s = self._queue.add(delivery, self.rate_bps)
        burst_bps = min(2 * self.rate_bps, 0.95 * self.ceiling_bps)
        self._competition.add(delivery, self._queue.is_standing, burst_bps, self._path.rtt_s)
        if self._competition.is_active:
            self._losses.lift_limit()
        else:
            self._losses.add(delivery, now)
        return queue_s

    def _set_rate(self, now: float) -> None:
        queue = self._queue
        elapsed_s, self._grown_at = min(now - self._grown_at, _RISE_S), now
        if self._competition.is_active and queue.is_standing and self._competition.is_longer_route:
            queue.forget_route()
            self._competition, self._ack_delay = Competition(), Timeout()
            self._rate_bps = self._uncongested_bps
        elif self._competition.is_active:
            grown_bps = max(self._rate_bps, self._uncongested_bps / 2, FIRST_AUTO_RATE_BPS)
            grown_bps *= math.exp(_MOST_PROBE_PER_S * elapsed_s)
            self._rate_bps = min(grown_bps, self._competition.fair_rate_bps(self._path.rtt_s))
        elif queue.is_standing:
            gain = max(_UTILISATION - queue.standing_s / _DRAIN_S, _LEAST_DRAIN_GAIN)
            self._rate_bps = min(self._rate_bps, gain * queue.capacity_bps)
            self._congested_at = now
        else:
            self._grow(elapsed_s, now)
            faded_bps = self._uncongested_bps * math.exp(-elapsed_s / _UNCONGESTED_SPAN_S)
            self._uncongested_bps = max(self._rate_bps, faded_bps)
        self._rate_bps = min(max(self._rate_bps, LEAST_RATE_BPS), self.ceiling_bps)

    def _grow(self, elapsed_s: float, now: float) -> None:
        """Only a rate that is at least half in use has been tried (RFC 7661)."""
        tried_bps = 2 * self._delivered.mean_bps(now)
        losses = self._losses
        if losses.limit_bps < tried_bps:
            probe_per_s = _probe_per_s(now - losses.limited_at, losses.limit_bps)
            losses.raise_limit(math.exp(probe_per_s * elapsed_s))
        if not self._auto:  # the user has vouched for the line, so a measured rate is enough
            tried_bps = max(tried_bps, _UTILISATION * self._queue.capacity_bps)
        if self._rate_bps < tried_bps:
            headroom = math.log(max(_UTILISATION * self._queue.capacity_bps / self._rate_bps, 1))
            rise_per_s = headroom / max(_RISE_S, self._path.rtt_s)
            probe_per_s = _probe_per_s(now - self._congested_at, self._rate_bps)
            growth = math.exp(max(rise_per_s, probe_per_s) * elapsed_s)
            self._rate_bps = min(self._rate_bps * growth, tried_bps)

    def _publish(self) -> None:
        # What is in flight when a path stalls delays all that follows, so stalls call for less.
        caution = math.exp(-_CAUTION * max(self._queue.stalled_share - _RARE_STALLS, 0))
        self.rate_bps = self._within_limits(max(caution * self._rate_bps, LEAST_RATE_BPS))

    def _within_limits(self, rate_bps: float) -> float:
        return min(rate_bps, self._losses.limit_bps)

    def _bucket_bits(self, now: float) -> float:
        bits, at = self._bucket
        return max(bits - max(now - at, 0) * self.rate_bps, 0)

    def _in_flight_bits(self, now: float) -> float:
        """When nothing comes back, only the way back may be dead. A trickle then goes on."""
        silent_s = max(now - self._reported_at - _SILENCE_S, 0)
        return 8 * self._path.in_flight_bytes - silent_s * _SILENT_SHARE * self.rate_bps


def _probe_per_s(calm_s: float, rate_bps: float) -> float:
    """The slower of two calls probes harder, so that they meet."""
    return min(_PROBE_PER_S2 * calm_s * math.sqrt(_PROBE_RATE_BPS / rate_bps), _MOST_PROBE_PER_S)
