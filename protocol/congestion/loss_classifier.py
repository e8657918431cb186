"""Tells random loss from the overflow of a short queue or a policer, which shows no delay.

It experiments: after a cluster of losses it holds the rate just under what was delivered.
Overflow then stops, and the limit stays. Random loss goes on, and the limit is lifted.
"""

import math
from collections import deque
from dataclasses import dataclass

from protocol.congestion.filters import FadingRatio
from protocol.congestion.path_estimator import Delivery

RARE_LOSS = 0.005  # a path with more is lossy

_LOSS_MEMORY, _GAP_MEMORY = 700, 100  # in packets
_LONGEST_BURST = 8  # packets; more in a row are an outage
_CLUSTER_GAPS, _CLUSTER_PACKETS = 5, 60  # so many gaps within so many packets begin a trial
_LEAST_SPAN_S = 0.3  # over which the delivered rate is measured
_BACKOFF = 0.93  # the limit, as a part of that rate
_LEAST_LIMIT_BPS = 14_000
_DECISIVE_GAPS = 9  # a trial ends when chance would have made this many, ...
_RANDOM_SHARE = 1 / 3  # ... or has made this part of them, and at least two
_PAUSES_S = (1.5, 10.0)  # after trials that find random loss, unless the loss doubles


@dataclass(frozen=True, slots=True)
class _Totals:
    """Of what was delivered, up to the packet that was sent then."""

    sent_at: float = 0.0
    sending_s: float = 0.0  # the time so far, less outages and pauses
    packets: int = 0
    size_bytes: int = 0


@dataclass(slots=True)
class _Trial:
    began_at: float
    gap_chance: float  # before it
    old_limit_bps: float
    packets: int = 0
    gaps: int = 0


class LossClassifier:
    """A run of lost packets counts as one gap, so that bursts and outages are one event each."""

    def __init__(self) -> None:
        self.limit_bps = math.inf
        self.limited_at = -math.inf
        self._lost = FadingRatio(_LOSS_MEMORY, part=0.5, whole=25)  # a little is assumed at first
        self._gaps = FadingRatio(_GAP_MEMORY, whole=25)
        self._totals = _Totals()
        self._at_gaps: deque[_Totals] = deque(maxlen=256)
        self._trial: _Trial | None = None
        self._random_chance = self._paused_until = 0.0
        self._random_verdicts = 0  # in a row

    @property
    def loss(self) -> float:
        """The part of the packets that is lost, outages and known overflow aside."""
        return self._lost.value

    @property
    def measured_loss(self) -> float:
        """Like `loss`, but none is assumed before the first."""
        return self.loss if self._at_gaps else 0.0

    def add(self, delivery: Delivery, is_busy: bool, now: float) -> None:
        """Unless the line `is_busy` no trial begins: it would hold a still scene's rate."""
        gap, lost = delivery.lost_before > 0, min(delivery.lost_before, _LONGEST_BURST)
        self._lost.add(lost, 1 + lost)
        self._gaps.add(gap, 1 + gap)
        before = self._totals
        self._totals = _Totals(
            delivery.sent_at,
            before.sending_s + min(delivery.sent_at - before.sent_at, _LEAST_SPAN_S / 2),
            before.packets + 1,
            before.size_bytes + delivery.size_bytes,
        )
        if gap:
            self._at_gaps.append(self._totals)
        if self._trial and delivery.sent_at > self._trial.began_at:
            self._trial.packets += 1 + gap
            self._trial.gaps += gap
            self._judge(self._trial, now)
        elif gap and is_busy and not self._trial and self._is_suspect(now):
            self._begin_trial(now)

    def raise_limit(self, factor: float) -> None:
        """The limit is probed, but not while it is on trial."""
        if not self._trial:
            self.limit_bps *= factor

    def lift_limit(self) -> None:
        self.limit_bps, self._trial = math.inf, None

    def _is_suspect(self, now: float) -> bool:
        return (
            len(self._at_gaps) >= _CLUSTER_GAPS
            and self._totals.packets - self._at_gaps[-_CLUSTER_GAPS].packets < _CLUSTER_PACKETS
            and (now >= self._paused_until or self._gaps.value > 2 * self._random_chance)
        )

    def _begin_trial(self, now: float) -> None:
        last = self._totals
        for first in reversed(list(self._at_gaps)[: 1 - _CLUSTER_GAPS]):
            if (span_s := last.sending_s - first.sending_s) >= _LEAST_SPAN_S:
                self._trial = _Trial(now, self._gaps.value, self.limit_bps)
                delivered_bps = 8 * (last.size_bytes - first.size_bytes) / span_s
                self.limit_bps = max(_BACKOFF * delivered_bps, _LEAST_LIMIT_BPS)
                return

    def _judge(self, trial: _Trial, now: float) -> None:
        expected = trial.packets * trial.gap_chance
        if trial.gaps >= max(2, _RANDOM_SHARE * expected):
            self._paused_until = now + _PAUSES_S[min(self._random_verdicts, len(_PAUSES_S) - 1)]
            self._random_verdicts += 1
            self._random_chance = self._gaps.value
            self.limit_bps = trial.old_limit_bps
        elif expected >= _DECISIVE_GAPS:
            self._random_verdicts = 0
            self._lost = FadingRatio(_LOSS_MEMORY, trial.gaps, trial.packets)
            self._gaps = FadingRatio(_GAP_MEMORY, trial.gaps, trial.packets)
        else:
            return
        self._trial, self.limited_at = None, now
