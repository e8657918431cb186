"""Follows a path that is slower than the line, so that no queue builds up on the way.

A standing delay or a heavy loss starts a trial at a rate below what the path delivered. If that
changes nothing, the trouble was not of our making, and the old rate comes back.
"""

import itertools
import math
from collections import deque
from dataclasses import dataclass

from protocol.congestion.path_estimator import Delivery, PathEstimator

LEAST_RATE_BPS = 16_000
FIRST_AUTO_RATE_BPS = 300_000

_QUEUE_S = 0.05  # a delay of this much over the least, ...
_STANDING_S = 0.2  # ... in every packet for this long, is a queue
_LOSS_SPAN_S = 1.0  # loss is judged over this time, ...
_LOSS_PACKETS = 40  # ... and at least this many packets
_USUAL_LOSS_S = 8.0  # a loss that has lasted this long is the path's own
_HEAVY_LOSS = 0.35  # more than usual; at the ceiling, less does not lower the rate
_RAISED_LOSS = 0.1  # more than usual; below the ceiling, this ends the growth
_BELOW = 0.85  # the part of the delivered rate to go on with
_GROWTH = 0.15  # a second; 200k to 800k takes 9 s
_FIRST_GROWTH = 0.6  # until the path's limit has been met once
_DRIFT = 1e-3  # how fast the least delay may rise unnoticed


@dataclass(slots=True)
class _Trial:
    old_rate_bps: float
    next_rate_bps: float
    began_at: float
    drained_at: float  # when the queue should be gone
    loss: float  # that began it; 0 if delay did
    first_delay_s: float | None = None  # of what was sent during it


class CongestionController:
    """Keeps `rate_bps` at what the path carries, and never above the ceiling."""

    def __init__(self, path: PathEstimator, ceiling_bps: float, auto: bool) -> None:
        self._path = path
        self._auto = auto
        self._ceiling_bps = ceiling_bps
        self.rate_bps = min(ceiling_bps, FIRST_AUTO_RATE_BPS) if auto else ceiling_bps
        self._growth = _FIRST_GROWTH if auto else _GROWTH
        self._least_delay_s = math.inf
        self._usual_loss = 0.0
        self._recent: deque[Delivery] = deque(maxlen=256)
        self._trial: _Trial | None = None

    def set_ceiling(self, rate_bps: float) -> None:
        self.rate_bps = self._ceiling_bps = rate_bps
        self._trial = None

    def hear(self, delivery: Delivery, used_bps: float, now: float) -> None:
        recent = self._recent
        elapsed_s = min(delivery.sent_at - recent[-1].sent_at, 0.5) if recent else 0
        self._least_delay_s = min(self._least_delay_s + _DRIFT * elapsed_s, delivery.delay_s)
        recent.append(delivery)
        while len(recent) > 4 and _is_long_enough(recent[1], delivery):
            recent.popleft()
        if _is_long_enough(recent[0], delivery) and not self._trial:
            self._usual_loss += (
                (_loss(recent[0], delivery) - self._usual_loss) * elapsed_s / _USUAL_LOSS_S
            )
        if self._trial:
            self._judge(self._trial, delivery, now)
        elif standing := self._standing_queue():
            self._begin_trial(_delivered_bps(standing, delivery), 0, now)
        elif loss := self._heavy_loss():
            self._begin_trial(_delivered_bps(recent[0], delivery), loss, now)
        elif self._queue_s(delivery) < _QUEUE_S / 2 + self._path.jitter_s:
            # Only a rate that is in use has been tried, so `auto` stays near that.
            limit_bps = max(2 * used_bps, self.rate_bps) if self._auto else math.inf
            grown_bps = self.rate_bps * math.exp(self._growth * elapsed_s)
            self.rate_bps = min(grown_bps, limit_bps, self._ceiling_bps)

    def _queue_s(self, delivery: Delivery) -> float:
        return delivery.delay_s - self._least_delay_s

    def _standing_queue(self) -> Delivery | None:
        """Return the start of a long enough run of late deliveries, if the last one ends it."""
        for count, delivery in enumerate(reversed(self._recent), start=1):
            if self._queue_s(delivery) < _QUEUE_S + min(self._path.jitter_s, _QUEUE_S):
                break
            if count >= 3 and self._recent[-1].arrived_at - delivery.arrived_at >= _STANDING_S:
                return delivery
        return None

    def _heavy_loss(self) -> float | None:
        """Return the loss, if it is too high in each third of the span, as a burst would not be."""
        recent = self._recent
        if len(recent) < 4 or not _is_long_enough(recent[0], recent[-1]):
            return None
        allowed = _RAISED_LOSS if self.rate_bps < self._ceiling_bps else _HEAVY_LOSS
        allowed += 1.5 * max(self._usual_loss, 0)
        marks = [recent[(len(recent) - 1) * third // 3] for third in range(4)]
        if all(_loss(start, end) > allowed for start, end in itertools.pairwise(marks)):
            return _loss(recent[0], recent[-1])
        return None

    def _begin_trial(self, delivered_bps: float, loss: float, now: float) -> None:
        latest = self._recent[-1]
        carried_bps = min(max(delivered_bps, 1), self.rate_bps)
        # What is on its way now, less what the path holds when there is no queue.
        flight_s = (self._path.sent_bytes - latest.sent_bytes) * 8 / carried_bps
        empty_s = now - latest.sent_at - self._queue_s(latest)
        backlog_s = 0 if loss else min(max(flight_s - empty_s, self._queue_s(latest)), 3)
        part = min(max(1 - backlog_s, 0.25), _BELOW)
        drained_at = now + backlog_s / (1 - part)
        self._trial = _Trial(self.rate_bps, carried_bps * _BELOW, now, drained_at, loss)
        self._set_rate(carried_bps * part)

    def _judge(self, trial: _Trial, delivery: Delivery, now: float) -> None:
        if delivery.sent_at > trial.began_at and trial.first_delay_s is None:
            trial.first_delay_s = delivery.delay_s
        drained = trial.first_delay_s is not None and self._queue_s(delivery) < _QUEUE_S / 2
        if drained or now > trial.drained_at:
            self._set_rate(trial.next_rate_bps)
        helped = self._has_loss_gone(trial) if trial.loss else self._has_delay_gone(trial, drained)
        if helped is None:
            return
        if helped:
            self._growth = _GROWTH
        else:
            self._set_rate(trial.old_rate_bps)
        self._trial = None
        self._recent.clear()

    def _has_loss_gone(self, trial: _Trial) -> bool | None:
        """None: it is too early to tell."""
        if self._recent[0].sent_at < trial.began_at:
            return None
        loss = _loss(self._recent[0], self._recent[-1])
        helped = loss < 0.6 * trial.loss
        self._usual_loss = min(loss, self._usual_loss) if helped else loss
        return helped

    def _has_delay_gone(self, trial: _Trial, drained: bool) -> bool | None:
        latest = self._recent[-1]
        if drained:
            return True
        if trial.first_delay_s is None or latest.sent_at < trial.drained_at:
            return None
        if abs(latest.delay_s - trial.first_delay_s) > 0.2 * self._queue_s(latest):
            return True  # it moves, so it is a queue, and the next trial will go on with it
        self._least_delay_s = latest.delay_s
        return False

    def _set_rate(self, rate_bps: float) -> None:
        self.rate_bps = min(max(rate_bps, LEAST_RATE_BPS), self._ceiling_bps)


def _is_long_enough(start: Delivery, end: Delivery) -> bool:
    return (
        end.arrived_at - start.arrived_at >= _LOSS_SPAN_S and end.sent - start.sent >= _LOSS_PACKETS
    )


def _loss(start: Delivery, end: Delivery) -> float:
    return 1 - (end.received_bytes - start.received_bytes) / max(
        end.sent_bytes - start.sent_bytes, 1
    )


def _delivered_bps(start: Delivery, end: Delivery) -> float:
    return (end.received_bytes - start.received_bytes) * 8 / (end.arrived_at - start.arrived_at)
