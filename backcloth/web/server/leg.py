"""What both ways to a browser have in common: three streams out, and a guest's two in."""

from collections.abc import Callable
from dataclasses import dataclass

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from backcloth.web.messages import GuestPicture, GuestSound
from backcloth.web.server.broadcast import Feed, SoundBroadcast, VideoBroadcast
from codec_ext.geometry import coded_size
from codec_ext.picture import Picture
from protocol.sound.samples import SAMPLE_RATE
from sender.sources.colour import is_ours

STREAMS = ["audio", "video", "video"]  # the call's sound, the far picture, the near picture
_BT709 = 1  # as ITU-T H.273 numbers matrices

OnMedia = Callable[[GuestPicture | GuestSound], None]


@dataclass(frozen=True, slots=True)
class Broadcasts:
    sound: SoundBroadcast
    far: VideoBroadcast
    near: VideoBroadcast


class Leg:
    def __init__(self, broadcasts: Broadcasts, on_loopback: bool, on_media: OnMedia) -> None:
        self._on_media = on_media
        self._reformatter = VideoReformatter()
        self._resampler = av.AudioResampler("s16", "mono", SAMPLE_RATE)
        self._feeds = sound, self._far, self._near = [Feed(kind, on_loopback) for kind in STREAMS]
        broadcasts.sound.add(sound)
        broadcasts.far.add(self._far)
        broadcasts.near.add(self._near)

    def request_keyframes(self) -> None:
        self._far.needs_keyframe = self._near.needs_keyframe = True

    def show_near(self, on: bool) -> None:
        self._near.paused = not on
        self._near.needs_keyframe |= not on

    async def close(self) -> None:
        for feed in self._feeds:
            feed.stop()

    def _deliver(self, frame: av.VideoFrame | av.AudioFrame) -> None:
        """Pass on what the browser has sent, in the call's own formats."""
        if isinstance(frame, av.VideoFrame):
            self._on_media(GuestPicture(self._picture_of(frame)))
        else:
            for mono in self._resampler.resample(frame):
                self._on_media(GuestSound(np.asarray(mono.to_ndarray()[0], np.int16)))

    def _picture_of(self, frame: av.VideoFrame) -> Picture:
        """A shared window may have any size, and a screen is often in BT.709 or full range."""
        size = coded_size(frame.width, frame.height, None)
        if size != (frame.width, frame.height) or not is_ours(frame):
            frame = self._reformatter.reformat(
                frame,
                *size,
                "yuv420p",
                Colorspace.ITU709 if frame.colorspace == _BT709 else Colorspace.ITU601,
                Colorspace.ITU601,
                src_color_range=ColorRange(frame.color_range),
                dst_color_range=ColorRange.MPEG,
            )
        return np.asarray(frame.to_ndarray(), np.uint8)
