"""The state of the call, as the page's script reads it."""

from collections.abc import Mapping, Sequence
from typing import Any

from backcloth.live.end import End
from backcloth.live.readout import is_interrupted
from backcloth.settings.model import Settings
from backcloth.window.view import Overlay
from sender.sources.source import Source


def state_of(
    settings: Settings,
    source: Source | None,
    ends: Sequence[End],
    overlay: Overlay,
    controls: Mapping[str, float],
) -> dict[str, Any]:
    end = ends[-1]
    return {
        "command": settings.command,
        "receives": end.receives,
        "sound": settings.audio and (len(ends) == 1 or bool(source and source.has_sound)),
        "camera": source and {"width": source.width, "height": source.height, "fps": source.fps},
        "phase": "waiting" if not end.call else "interrupted" if is_interrupted(end) else "live",
        "notice": overlay.notice,
        "controls": dict(controls),
        "line": _line(end, overlay),
    }


def _line(end: End, overlay: Overlay) -> dict[str, Any] | None:
    call = end.call
    if call is None or overlay.rate_bps is None:
        return None
    status = call.station.status(call.now)
    gauge = status.received or status.sent
    return {
        "rate": overlay.rate_bps,
        "capacity": overlay.line_bps,
        "buffer": overlay.occupancy,
        # An end that only sends cannot know when a picture is shown.
        "delay": overlay.latency_ms if status.received else status.rtt_s * 500,
        "loss": gauge and gauge.loss,
        "fps": overlay.fps,
        "inSync": overlay.in_sync,
    }
