"""Pictures and sound through the WebSocket, for a browser whose WebRTC does not get through.

Browsers start no WebRTC on a machine without a network, and some firewalls pass no UDP. The page
then decodes the shared packets itself, with WebCodecs. static/tunnel.js is the other half.
"""

import asyncio
import contextlib
import struct
from collections.abc import Awaitable, Callable

import av
import numpy as np

from backcloth.web.server.broadcast import Feed
from backcloth.web.server.leg import Broadcasts, Leg, OnMedia
from codec_ext.picture import MAX_HEIGHT, MAX_WIDTH

_DOWN = struct.Struct("<B?")  # the stream's number and whether it is a key frame; then a packet
_UP = struct.Struct("<I")  # the sample rate, then 16-bit mono; or 0, then a VP8 frame
_SAMPLE_RATES = range(8_000, 192_001)
_LONGEST_SOUND_S = 0.1  # the call codes each block on its event loop


class Tunnel(Leg):
    def __init__(
        self,
        broadcasts: Broadcasts,
        on_loopback: bool,
        on_media: OnMedia,
        video_codec: str,
        send: Callable[[bytes], Awaitable[None]],
    ) -> None:
        super().__init__(broadcasts, on_loopback, on_media)
        self._far.codec = self._near.codec = video_codec
        self._send = send
        self._decoder = av.CodecContext.create("vp8", "r")
        self._decoder.options = {"max_pixels": str(MAX_WIDTH * MAX_HEIGHT), "threads": "1"}
        self._pumps = [asyncio.create_task(self._pump(*each)) for each in enumerate(self._feeds)]

    async def receive(self, data: bytes) -> None:
        """Take a guest's sound or picture. ValueError if it is neither."""
        if len(data) <= _UP.size:
            raise ValueError("too short")
        (sample_rate,), payload = _UP.unpack_from(data), data[_UP.size :]
        if sample_rate in _SAMPLE_RATES and len(payload) / 2 <= _LONGEST_SOUND_S * sample_rate:
            samples = np.frombuffer(payload, "<i2").reshape(1, -1)
            sound = av.AudioFrame.from_ndarray(samples, format="s16", layout="mono")
            sound.sample_rate = sample_rate
            self._on_media(sound)
        elif sample_rate:
            raise ValueError("not the page's sound")
        else:
            with contextlib.suppress(av.FFmpegError):  # the next key frame mends it
                for frame in await asyncio.to_thread(self._decoder.decode, av.Packet(payload)):
                    self._on_media(frame)

    async def close(self) -> None:
        await super().close()
        for pump in self._pumps:
            pump.cancel()

    async def _pump(self, number: int, feed: Feed) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                packet = await feed.recv()
                await self._send(_DOWN.pack(number, packet.is_keyframe) + bytes(packet))
