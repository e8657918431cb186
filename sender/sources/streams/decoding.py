"""Decoding a live feed as it comes, without ever falling behind it."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator

import av

from protocol.clock import monotonic
from protocol.sound.samples import Samples
from sender.sources.rendering import TimedFrame
from sender.sources.streams.feed import Arrival, Feed
from sender.sources.streams.sound import LiveSound
from sender.sources.timing import Timeline

_BEHIND_S = 0.1  # a packet that has waited this long shows that the decoder cannot keep up
_LONGEST_HIDDEN_S = 0.25  # while it catches up, a picture is still let through this often
_HICCUP_S = 0.2


def newest_frames(
    feed: Feed, arrivals: Iterable[Arrival], on_sound: Callable[[Samples, float], None], skips: bool
) -> Iterator[TimedFrame]:
    """Yield frames with their times of arrival. If `skips`, none that a later one has overtaken."""
    sound, shown_at, skipping = LiveSound(), -math.inf, False
    for packet, arrived_at in arrivals:
        if feed.audio and packet.stream is feed.audio:
            with contextlib.suppress(av.FFmpegError):  # damage is passed over
                for piece in feed.audio.decode(packet):
                    for block in sound.blocks(piece, arrived_at):
                        on_sound(*block)
            continue
        if packet.is_keyframe or not skipping:
            behind = skips and monotonic() - arrived_at > _BEHIND_S
            skipping = behind and feed.has_waiting(key_frame=True)
        if skipping:
            continue
        try:
            frames = feed.video.decode(packet)
        except av.FFmpegError:
            continue
        for frame in frames:
            if (stamp_s := feed.stamp_s(frame)) is not None:
                sound.picture_transit.note(stamp_s, arrived_at)
            if not (skips and feed.has_waiting()) or monotonic() - shown_at > _LONGEST_HIDDEN_S:
                shown_at = monotonic()
                yield frame, arrived_at
    with contextlib.suppress(av.FFmpegError):
        yield from ((frame, monotonic()) for frame in feed.video.decode(None)[-1:])


def paced(feed: Feed, stopped: threading.Event, most_behind_s: float) -> Iterator[Arrival]:
    """Let packets that come in bulk arrive by their timestamps, until too far behind them."""
    timeline = Timeline(0.0, feed.declared_fps, feed.splicing)
    started_at: float | None = None
    behind_s = 0.0
    for packet, _ in feed.arrivals():
        if packet.stream is feed.video:
            stamp_s = None if packet.dts is None else float(packet.dts * packet.time_base)
            time_s, now = timeline.place(stamp_s), monotonic()
            started_at = now if started_at is None else started_at
            late_s = now - (started_at + behind_s + time_s)
            if late_s > _HICCUP_S:  # catching up would only bring a burst
                behind_s += late_s
            if behind_s > most_behind_s or stopped.wait(max(-late_s, 0)):
                return
        yield packet, monotonic()
