"""Tells random loss from the overflow of a short queue or a policer, which shows no delay.

It experiments: after a few losses it holds the rate just under what was delivered. Overflow
then stops, and the limit stays. Random loss goes on, and the limit is lifted.
"""

import math
from collections import deque
from dataclasses import dataclass

from protocol.congestion.filters import FadingRatio
from protocol.congestion.path_estimator import Delivery

_TOLERATED_LOSS = 0.02
_EVIDENCE_GAPS = 4  # the delivered rate is measured across this many gaps, ...
_EVIDENCE_S = 0.3  # ... and at least this long
_BACKOFF = 0.93  # the limit, as a part of the delivered rate
_DECISIVE_GAPS = 6  # a trial ends when chance would have made this many, ...
_RANDOM_SHARE = 0.4  # ... or has made this part of them, and at least two
_LONGEST_BURST = 8  # packets; more in a row are an outage
_PAUSES_S = (1.0, 3.0, 9.0)  # between trials that find random loss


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
        # Until loss has been measured, a little is assumed.
        self._random = FadingRatio(memory=300, part=0.5, whole=25)
        self._gaps = FadingRatio(memory=100, whole=25)
        self._lost = FadingRatio(memory=200, whole=20)
        self._delivered_bytes = 0
        self._marks: deque[tuple[float, int]] = deque(maxlen=256)  # time and bytes at each gap
        self._trial: _Trial | None = None
        self._verdict = 0.0, 0.0  # the last trial's chance of a gap, and when to doubt it
        self._random_verdicts = 0  # in a row

    @property
    def loss(self) -> float:
        """The part of the packets that is lost, outages and known overflow aside."""
        return self._lost.value

    @property
    def random_loss(self) -> float:
        """The chance that a packet begins a gap which a lower rate would not avoid."""
        return self._random.value

    def add(self, delivery: Delivery, now: float) -> None:
        gap = delivery.lost_before > 0
        packets = 1 + gap
        self._delivered_bytes += delivery.size_bytes
        self._gaps.add(gap, packets)
        self._random.add(gap, packets)
        lost = min(delivery.lost_before, _LONGEST_BURST)
        self._lost.add(lost, 1 + lost)
        if gap:
            self._marks.append((delivery.sent_at, self._delivered_bytes))
        if self._trial and delivery.sent_at > self._trial.began_at:
            self._trial.packets += packets
            self._trial.gaps += gap
            self._judge(self._trial, now)
        elif gap and not self._trial and self._is_suspect(now):
            self._begin_trial(now)

    def raise_limit(self, factor: float) -> None:
        """The limit is probed, but not while it is on trial."""
        if not self._trial:
            self.limit_bps *= factor

    def lift_limit(self) -> None:
        self.limit_bps, self._trial = math.inf, None

    def _is_suspect(self, now: float) -> bool:
        known_chance, doubt_at = self._verdict
        return self._gaps.value > _TOLERATED_LOSS + 1.5 * known_chance * (now < doubt_at)

    def _begin_trial(self, now: float) -> None:
        last_at, last_bytes = self._marks[-1]
        for gaps, (first_at, first_bytes) in enumerate(reversed(self._marks), start=1):
            if gaps >= _EVIDENCE_GAPS and last_at - first_at >= _EVIDENCE_S:
                self._trial = _Trial(now, self._gaps.value, self.limit_bps)
                self.limit_bps = _BACKOFF * 8 * (last_bytes - first_bytes) / (last_at - first_at)
                return

    def _judge(self, trial: _Trial, now: float) -> None:
        expected = trial.packets * trial.gap_chance
        if trial.gaps >= max(2, _RANDOM_SHARE * expected):
            pause_s = _PAUSES_S[min(self._random_verdicts, len(_PAUSES_S) - 1)]
            self._random_verdicts += 1
            self._verdict = min(self._gaps.value, trial.gaps / trial.packets), now + pause_s
            self.limit_bps = trial.old_limit_bps
        elif expected >= _DECISIVE_GAPS:
            self._random_verdicts = 0
            self._random = FadingRatio(300, trial.gaps, trial.packets)
            self._gaps = FadingRatio(100, trial.gaps, trial.packets)
            self._lost = FadingRatio(200, trial.gaps, trial.packets)
            self._marks.clear()
        else:
            return
        self._trial, self.limited_at = None, now
