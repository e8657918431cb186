"""What a session tells its user: the overlay while it runs, and one line when it ends."""

from collections.abc import Mapping, Sequence
from typing import Any

from backcloth.live.end import End
from backcloth.window.view import Overlay
from protocol.transport.channel import SILENCE_S

_DEAF_S = 1.0
_WARM_UP_S = 1.0  # rates are means over about this long


def is_interrupted(end: End) -> bool:
    """Say whether an end is in a call in which nothing has arrived for a while."""
    if end.call is None:
        return False
    status = end.call.station.status(end.call.now)
    deaf = status.received is not None and status.silence_s > _DEAF_S
    return deaf or end.call.channel.silent_s >= SILENCE_S


def overlay_of(ends: Sequence[End], fps: float | None, badges: tuple[str, ...]) -> Overlay:
    """Describe the pictures that arrive or, if none do, those that leave."""
    end, sending = ends[-1], ends[0].call
    if end.call is None or sending is None:
        return Overlay(notice=end.notice, badges=badges)
    status = end.call.station.status(end.call.now)
    # The demo has the sender at hand, and so shows its buffer even while the line is cut.
    at_hand = sending.station.status(sending.now).sent
    gauge = at_hand if len(ends) > 1 else status.received or at_hand
    notice = end.notice or ("Nothing is arriving" if is_interrupted(end) else "")
    if gauge is None or end.call.now < _WARM_UP_S or end.call.channel.silent_s >= SILENCE_S:
        return Overlay(notice=notice, badges=badges)
    return Overlay(
        rate_bps=gauge.line_bps,
        line_bps=gauge.rate_bps,
        occupancy=gauge.occupancy,
        mode=gauge.mode,
        latency_ms=None if status.latency_s is None else status.latency_s * 1000,
        in_sync=status.in_sync,
        fps=fps if status.received else None,
        notice=notice,
        badges=badges,
    )


def summary_of(statistics: Mapping[str, Any]) -> str:
    parts = [
        f"{statistics[key]} frames {key.removeprefix('frames_')}"
        for key in ("frames_captured", "frames_shown")
        if key in statistics
    ]
    parts.append(f"{statistics['line_kbps']:.0f} kbit/s on the line")
    if statistics.get("frames_shown"):
        parts.append(f"median latency {statistics['latency_ms']['p50']} ms")
    return ", ".join(parts) + "."
