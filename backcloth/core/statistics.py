"""What --stats writes. The counts take the same room however long a call lasts."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from codec_ext.coder import Mode
from protocol.events import Event, EventLog
from protocol.wire.envelope import NUMBER_WRAP
from receiver.receiving import Shown

SKIP = "skip"
FREEZE_S = 0.2  # a longer gap between two pictures counts as frozen

_LONGEST_SPAN_S = 100.0
_REFRESHES = (Event.WENT_BACK, Event.REGION_REFRESH, Event.FULL_REFRESH)


def mode_name(mode: Mode | None) -> str:
    return SKIP if mode is None else mode.name.lower()


class Tally:
    """The counts of one end, over one call or several."""

    def __init__(self) -> None:
        self.events = EventLog()
        self.sends = self.receives = False
        self.duration_s = 0.0
        self.sent_bytes = self.received_bytes = 0
        self.captured: Counter[str] = Counter()  # by mode
        self.shown: Counter[str] = Counter()
        self.latencies_ms: Counter[int] = Counter()
        self.delays_ms: Counter[int] = Counter()  # of every captured frame, shown or not
        self.longest_freeze_s = self.frozen_s = self.watched_s = 0.0
        self.background_share = 0.0  # summed over the pictures shown
        self.in_sync = False
        self.refreshes = 0  # that arrived

    def add_shown(self, shown: Shown, gap_s: float) -> None:
        self.shown[mode_name(shown.mode)] += 1
        self.latencies_ms[round(shown.latency_s * 1000)] += 1
        self.longest_freeze_s = max(self.longest_freeze_s, gap_s)
        self.background_share += shown.background_share
        self.add_gap(gap_s)

    def add_gap(self, gap_s: float) -> None:
        self.watched_s += gap_s
        self.frozen_s += gap_s * (gap_s > FREEZE_S + 1e-6)

    def add_delays(self, delays_s: Iterable[float]) -> None:
        self.delays_ms.update(map(_bin_ms, delays_s))


def delays_since(before: Shown, shown: Shown, fps: float) -> list[float]:
    """Return the delay of each frame captured after `before`, up to `shown`.

    Their count is known modulo NUMBER_WRAP, and the frame rate gives the rest.
    """
    span_s = min(max(shown.captured_at - before.captured_at, 0), _LONGEST_SPAN_S)
    count = (shown.number - before.number - 1) % NUMBER_WRAP + 1
    count += NUMBER_WRAP * max(round((span_s * fps - count) / NUMBER_WRAP), 0)
    return [shown.latency_s + span_s * back / count for back in range(count if span_s else 1)]


def _bin_ms(delay_s: float) -> int:
    """Three digits are kept, so that long outages do not add values without end."""
    delay_ms = round(delay_s * 1000)
    return round(delay_ms, 3 - len(str(delay_ms)))


def summarise(*ends: Tally) -> dict[str, Any]:
    """Return the statistics that one end can know, or that a sender and its receiver know."""
    sender = next((end for end in ends if end.sends), None)
    receiver = next((end for end in ends if end.receives), None)
    events = sum((end.events.counts for end in ends), Counter[Event]())
    summary: dict[str, Any] = {}
    if sender:
        summary |= {
            "frames_captured": sender.captured.total(),
            "line_kbps": _kbps(sender.sent_bytes, sender.duration_s),
            "modes": {name: sender.captured[name] for name in map(mode_name, (*Mode, None))},
            "refreshes": sum(events[event] for event in _REFRESHES),
        }
    elif receiver:
        summary |= {
            "line_kbps": _kbps(receiver.received_bytes, receiver.duration_s),
            "modes": {name: receiver.shown[name] for name in map(mode_name, Mode)},
            "refreshes": receiver.refreshes,
        }
    if receiver:
        frames = receiver.shown.total()
        ranks = {"p50": 0.5, "p95": 0.95, "max": 1.0}
        summary |= {
            "frames_shown": frames,
            "latency_ms": {key: _quantile(receiver.latencies_ms, at) for key, at in ranks.items()},
            "delay_ms": {key: _quantile(receiver.delays_ms, ranks[key]) for key in ("p50", "p95")},
            "frozen_share": round(receiver.frozen_s / (receiver.watched_s or 1), 4),
            "longest_freeze_ms": round(receiver.longest_freeze_s * 1000),
            "background_share": round(receiver.background_share / max(frames, 1), 4),
            "parity_mismatches": events[Event.MISMATCH],
            "in_sync": receiver.in_sync,
        }
    return summary | {"events": {str(event): events[event] for event in Event}}


def _kbps(size_bytes: int, duration_s: float) -> float:
    return math.floor(size_bytes * 8 / duration_s) / 1000 if duration_s else 0.0


def _quantile(counts: Counter[int], part: float) -> int | None:
    values = sorted(counts)
    ranks = itertools.accumulate(counts[value] for value in values)
    wanted = part * counts.total()
    return next((value for value, rank in zip(values, ranks, strict=True) if rank >= wanted), None)
