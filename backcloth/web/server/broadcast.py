"""One encoding for all visitors. aiortc only packetises a track that gives it packets."""

import asyncio
import math

from aiortc import MediaStreamTrack

from backcloth.web.server import encoders
from backcloth.web.server.encoders import Packet, SoundEncoder, VideoEncoder, VideoFormat
from codec_ext.geometry import Size, fit
from codec_ext.picture import Picture, size_of
from protocol.clock import monotonic
from protocol.sound.samples import SAMPLE_RATE, Samples

_KEYFRAME_INTERVAL_S = 0.5  # at least, so that one visitor's bad link cannot swamp the others
_STILL_S = 0.25  # a picture that stays this long is coded again, for a visitor who lacks it
_MAX_QUEUED = 30
_SOUND_GAP = SAMPLE_RATE // 10


class Feed(MediaStreamTrack):
    """One visitor's share of a broadcast. It is `flowing` once aiortc has begun to read it."""

    def __init__(self, kind: str, on_loopback: bool) -> None:
        super().__init__()
        self.kind = kind
        self.on_loopback = on_loopback
        self.codec = ""
        self.paused = False
        self.needs_keyframe = kind == "video"
        self._started = False
        self._packets: asyncio.Queue[Packet] = asyncio.Queue(_MAX_QUEUED)

    @property
    def flowing(self) -> bool:
        return self._started and not self.paused and self.readyState == "live"

    def put(self, packet: Packet) -> None:
        if self._packets.full():
            self.needs_keyframe = self.kind == "video"
        elif packet.is_keyframe or not self.needs_keyframe:
            self.needs_keyframe = False
            self._packets.put_nowait(packet)

    async def recv(self) -> Packet:
        self._started = True
        return await self._packets.get()


class _Broadcast:
    def __init__(self) -> None:
        self._feeds: list[Feed] = []

    def add(self, feed: Feed) -> None:
        """Serve a feed until it is stopped."""
        self._feeds.append(feed)
        feed.once("ended", lambda: self._feeds.remove(feed))

    @property
    def _audience(self) -> list[Feed]:
        return [feed for feed in self._feeds if feed.flowing]


class SoundBroadcast(_Broadcast):
    def __init__(self) -> None:
        super().__init__()
        self._encoder = SoundEncoder()
        self._position = 0

    def play(self, samples: Samples, time_s: float) -> None:
        if time_s * SAMPLE_RATE > self._position + _SOUND_GAP:
            self._position = round(time_s * SAMPLE_RATE)
        if audience := self._audience:
            for packet in self._encoder.encode(samples, self._position):
                for feed in audience:
                    feed.put(packet)
        self._position += len(samples)


class VideoBroadcast(_Broadcast):
    """Codes the newest picture once for each codec in use. With a `box` it is a thumbnail."""

    def __init__(self, box: Size | None = None) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self._box = box
        self._encoders: dict[str, VideoEncoder] = {}
        self._keyframe_at: dict[str, float] = {}
        self._fresh = asyncio.Event()
        self._task = asyncio.create_task(self._run())

    def show(self, picture: Picture | None) -> None:
        self.picture = picture
        self._fresh.set()

    async def _run(self) -> None:
        while True:
            try:
                async with asyncio.timeout(_STILL_S):
                    await self._fresh.wait()
            except TimeoutError:
                if not any(feed.needs_keyframe for feed in self._audience):
                    continue
            self._fresh.clear()
            for codec in encoders.VIDEO_CODECS:
                audience = [feed for feed in self._audience if feed.codec == codec]
                if audience and self.picture is not None:
                    await self._send(self.picture, codec, audience)
                elif not audience:
                    self._encoders.pop(codec, None)

    async def _send(self, picture: Picture, codec: str, audience: list[Feed]) -> None:
        size = size_of(picture)
        if self._box:
            format = VideoFormat(codec, min(size, fit(*size, self._box)), encoders.THUMBNAIL)
        else:
            near = all(feed.on_loopback for feed in audience)
            format = VideoFormat(codec, size, encoders.LOOPBACK if near else encoders.NETWORK)
        if codec not in self._encoders or self._encoders[codec].format != format:
            self._encoders[codec] = VideoEncoder(format)
        # Stamped with the time of sending: the call's jitter buffer has already evened them out.
        now = monotonic()
        key = any(feed.needs_keyframe for feed in audience)
        key &= now - self._keyframe_at.get(codec, -math.inf) >= _KEYFRAME_INTERVAL_S
        if key:
            self._keyframe_at[codec] = now
        for packet in await asyncio.to_thread(self._encoders[codec].encode, picture, now, key):
            for feed in audience:
                feed.put(packet)
