"""What both ways to a browser have in common: three streams out, and a guest's two in."""

from collections.abc import Callable
from dataclasses import dataclass

import av

from backcloth.web.server.broadcast import Feed, SoundBroadcast, VideoBroadcast

STREAMS = ["audio", "video", "video"]  # the call's sound, the far picture, the near picture

OnMedia = Callable[[av.VideoFrame | av.AudioFrame], None]


@dataclass(frozen=True, slots=True)
class Broadcasts:
    sound: SoundBroadcast
    far: VideoBroadcast
    near: VideoBroadcast


class Leg:
    def __init__(self, broadcasts: Broadcasts, on_loopback: bool, on_media: OnMedia) -> None:
        self._on_media = on_media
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
