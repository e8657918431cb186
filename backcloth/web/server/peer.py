"""WebRTC to one browser: the call's sound and two pictures out, its own camera and sound in."""

import asyncio
import contextlib
import re
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass

import aioice.ice
import av
import numpy as np
from aiortc import (
    MediaStreamError,
    MediaStreamTrack,
    RTCBundlePolicy,
    RTCConfiguration,
    RTCPeerConnection,
    RTCRtpSender,
    RTCSessionDescription,
)
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from backcloth.web.messages import GuestPicture, GuestSound
from backcloth.web.server.broadcast import Feed, SoundBroadcast, VideoBroadcast
from backcloth.web.server.encoders import VIDEO_CODECS
from codec_ext.picture import Picture
from sender.sources.colour import is_ours
from sender.sources.geometry import coded_size

_SECTIONS = ["audio", "video", "video"]  # the call's sound, the far picture, the near picture
_BT709 = 1  # as ITU-T H.273 numbers matrices

# aioice offers every address of the machine except loopback, and has no option for that. We want
# the one that the page came from: it works with no network, and opens no port anywhere else.
_only_host: ContextVar[str | None] = ContextVar("only_host", default=None)
_all_hosts = aioice.ice.get_host_addresses


def _host_addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
    host = _only_host.get()
    return [host] if host else ["127.0.0.1", *_all_hosts(use_ipv4, use_ipv6)]


aioice.ice.get_host_addresses = _host_addresses


@dataclass(frozen=True, slots=True)
class Broadcasts:
    sound: SoundBroadcast
    far: VideoBroadcast
    near: VideoBroadcast


class Peer:
    def __init__(
        self,
        broadcasts: Broadcasts,
        on_loopback: bool,
        on_media: Callable[[GuestPicture | GuestSound], None],
    ) -> None:
        self._on_media = on_media
        self._readers: list[asyncio.Task[None]] = []
        self._reformatter = VideoReformatter()
        self._feeds = sound, self._far, self._near = [Feed(kind, on_loopback) for kind in _SECTIONS]
        broadcasts.sound.add(sound)
        broadcasts.far.add(self._far)
        broadcasts.near.add(self._near)
        self._connection = RTCPeerConnection(
            RTCConfiguration(iceServers=[], bundlePolicy=RTCBundlePolicy.MAX_BUNDLE)
        )

    async def answer(self, offer: str, local_host: str | None) -> str:
        """Listen on one address or on all, and return the answer. ValueError for a bad offer."""
        if re.findall(r"(?m)^m=(\S*)", offer) != _SECTIONS:
            raise ValueError("not this page's offer")
        # The browser's checks show its address (RFC 8445, 7.3.1.3). Its own list has only mDNS
        # names, and a hostile one could aim our packets at any other machine.
        lines = offer.splitlines()
        offer = "".join(f"{line}\r\n" for line in lines if not re.match(r"a=\S*candidate", line))
        connection = self._connection
        for feed in self._feeds:
            direction = "sendonly" if feed is self._near else "sendrecv"
            transceiver = connection.addTransceiver(feed, direction)
            names = (*VIDEO_CODECS, "video/rtx") if feed.kind == "video" else ("audio/opus",)
            known = RTCRtpSender.getCapabilities(feed.kind).codecs
            transceiver.setCodecPreferences(
                [codec for name in names for codec in known if codec.mimeType == name]
            )
        _only_host.set(local_host)
        try:
            await connection.setRemoteDescription(RTCSessionDescription(offer, "offer"))
            await connection.setLocalDescription(await connection.createAnswer())
        except Exception as error:  # aiortc's parser raises whatever it runs into
            raise ValueError("a malformed offer") from error
        answer: str = connection.localDescription.sdp
        for feed, section in zip(self._feeds, answer.split("\nm=")[1:], strict=True):
            if first := re.search(r"a=rtpmap:\d+ (\w+)", section):
                feed.codec = f"{feed.kind}/{first[1]}"
        self._readers = [
            asyncio.create_task(self._read(receiver.track))
            for receiver in connection.getReceivers()
            if receiver.track
        ]
        return answer

    def request_keyframes(self) -> None:
        """aiortc does not pass on a browser's own request (PLI), so the page repeats it."""
        self._far.needs_keyframe = self._near.needs_keyframe = True

    def show_near(self, on: bool) -> None:
        self._near.paused = not on
        self._near.needs_keyframe |= not on

    async def close(self) -> None:
        for feed in self._feeds:
            feed.stop()
        for reader in self._readers:
            reader.cancel()
        await self._connection.close()

    async def _read(self, track: MediaStreamTrack) -> None:
        with contextlib.suppress(MediaStreamError):
            while frame := await track.recv():
                if isinstance(frame, av.VideoFrame):
                    self._on_media(GuestPicture(self._picture_of(frame)))
                elif isinstance(frame, av.AudioFrame):
                    channels = frame.to_ndarray().reshape(frame.samples, -1)
                    self._on_media(GuestSound(channels.mean(axis=1).astype(np.int16)))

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
