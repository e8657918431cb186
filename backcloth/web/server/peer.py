"""Pictures and sound by WebRTC. static/peer.js is the other half."""

import asyncio
import contextlib
import math
import re
from contextvars import ContextVar

import aioice.ice
import aioice.turn
import av
from aiortc import (
    MediaStreamError,
    MediaStreamTrack,
    RTCBundlePolicy,
    RTCConfiguration,
    RTCPeerConnection,
    RTCRtpSender,
    RTCSessionDescription,
)

from backcloth.web.server.encoders import VIDEO_CODECS
from backcloth.web.server.leg import STREAMS, Broadcasts, Leg, OnMedia
from backcloth.web.server.playout_delay import ask_for_no_delay
from protocol.clock import monotonic

# aioice listens on every address of the machine except loopback, and has no option for that. It
# must open no port but on the address that the page came from.
_local_host: ContextVar[str | None] = ContextVar("local_host", default=None)
_all_hosts = aioice.ice.get_host_addresses


def _host_addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
    host = _local_host.get()
    return [host] if host else _all_hosts(use_ipv4, use_ipv6)


aioice.ice.get_host_addresses = _host_addresses
# Its own 256 KiB overflow with a guest's packets when this process is held up for 0.3 s.
aioice.turn.UDP_SOCKET_BUFFER_SIZE = 2 << 20


class StallGate:
    """Holds back the pictures that follow a stall, which may be smeared.

    When aiortc gives up waiting for a packet it asks for a key frame, but meanwhile decodes the
    frames that rest on the lost one, and does not mark them.
    """

    _STALL_S = 0.4
    _KEYFRAME_S = 0.5  # until one has come

    def __init__(self) -> None:
        self._transit_s = math.inf
        self._shut_until = -math.inf

    def admits(self, captured_at: float, now: float) -> bool:
        before_s, self._transit_s = self._transit_s, now - captured_at
        if self._transit_s - before_s > self._STALL_S:
            self._shut_until = now + self._KEYFRAME_S
        return now >= self._shut_until


class Peer(Leg):
    def __init__(self, broadcasts: Broadcasts, on_loopback: bool, on_media: OnMedia) -> None:
        super().__init__(broadcasts, on_loopback, on_media)
        self._readers: list[asyncio.Task[None]] = []
        self._connection = RTCPeerConnection(
            RTCConfiguration(iceServers=[], bundlePolicy=RTCBundlePolicy.MAX_BUNDLE)
        )
        for feed in self._feeds:
            direction = "sendonly" if feed is self._near else "sendrecv"
            transceiver = self._connection.addTransceiver(feed, direction)
            names = (*VIDEO_CODECS, "video/rtx") if feed.kind == "video" else ("audio/opus",)
            known = RTCRtpSender.getCapabilities(feed.kind).codecs
            transceiver.setCodecPreferences(
                [codec for name in names for codec in known if codec.mimeType == name]
            )

    async def answer(self, offer: str, local_host: str) -> str:
        """Listen on a UDP port of this address, and return the answer to an offer.

        ValueError for an offer that the page would not make.
        """
        if re.findall(r"(?m)^m=(\S*)", offer) != STREAMS:
            raise ValueError("not this page's offer")
        # The browser's checks show its address (RFC 8445, 7.3.1.3). Its own list has only mDNS
        # names, and a hostile one could aim our packets at any other machine.
        lines = offer.splitlines()
        offer = "".join(f"{line}\r\n" for line in lines if not re.match(r"a=\S*candidate", line))
        connection = self._connection
        _local_host.set(local_host)
        try:
            await connection.setRemoteDescription(RTCSessionDescription(offer, "offer"))
            await connection.setLocalDescription(await connection.createAnswer())
        except Exception as error:  # aiortc's parser raises whatever it runs into
            raise ValueError("a malformed offer") from error
        answer: str = connection.localDescription.sdp
        if self._far.on_loopback:
            answer = ask_for_no_delay(connection.getSenders()[1:], offer, answer)
        for feed, section in zip(self._feeds, answer.split("\nm=")[1:], strict=True):
            if first := re.search(r"a=rtpmap:\d+ (\w+)", section):
                feed.codec = f"{feed.kind}/{first[1]}"
        self._readers = [
            asyncio.create_task(self._read(receiver.track))
            for receiver in connection.getReceivers()
            if receiver.track
        ]
        return answer

    async def close(self) -> None:
        await super().close()
        for reader in self._readers:
            reader.cancel()
        await self._connection.close()

    async def _read(self, track: MediaStreamTrack) -> None:
        gate = StallGate()
        with contextlib.suppress(MediaStreamError):
            while isinstance(frame := await track.recv(), av.VideoFrame | av.AudioFrame):
                if track.kind == "audio" or gate.admits(frame.time or 0, monotonic()):
                    self._on_media(frame)
