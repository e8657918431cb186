"""Decoding a live feed as it comes, without ever falling behind it."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator

import av

from protocol.clock import monotonic
from protocol.sound.samples import Samples
from sender.sources.rendering import TimedFrame
from sender.sources.streams.feed import Arrival, Feed
from sender.sources.streams.sound import LiveSound
from sender.sources.timing import Timeline

_BEHIND_S = 0.1  # a packet that has waited this long shows that the decoder cannot keep up
_LONGEST_HIDDEN_S = 0.25  # while it catches up, a picture is still let through this often


def newest_frames(
    feed: Feed, stopped: threading.Event, on_sound: Callable[[Samples, float], None]
) -> Iterator[TimedFrame]:
    """Yield frames with their times of arrival, but none that a later one has overtaken."""
    sound = LiveSound(batched=feed.format in ("mpegts", "hls"))
    shown_at, skipping = -math.inf, False
    for packet, arrived_at in paced(feed, stopped):
        if feed.audio and packet.stream is feed.audio:
            with contextlib.suppress(av.FFmpegError):  # damage is passed over
                for piece in feed.audio.decode(packet):
                    for block in sound.blocks(piece, arrived_at):
                        on_sound(*block)
            continue
        is_overtaken = not feed.hold_s and feed.has_waiting()
        if packet.is_keyframe or not skipping:
            behind = is_overtaken and monotonic() - arrived_at > _BEHIND_S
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
            if not is_overtaken or monotonic() - shown_at > _LONGEST_HIDDEN_S:
                shown_at = monotonic()
                yield frame, arrived_at
    with contextlib.suppress(av.FFmpegError):
        yield from ((frame, monotonic()) for frame in feed.video.decode(None)[-1:])


def paced(feed: Feed, stopped: threading.Event) -> Iterator[Arrival]:
    """Spread packets that come in bulk by their timestamps, within the feed's `hold_s`."""
    timeline = Timeline(0.0, feed.declared_fps, feed.splicing)
    started_at = due_at = -math.inf
    for packet, arrived_at in feed.arrivals():
        if packet.stream is feed.video:
            stamp_s = None if packet.dts is None else float(packet.dts * packet.time_base)
            time_s = timeline.place(stamp_s)
            due_at = min(max(started_at + time_s, arrived_at), arrived_at + feed.hold_s)
            started_at = due_at - time_s
            if stopped.wait(due_at - monotonic()):
                return
        yield packet, max(due_at, arrived_at)
