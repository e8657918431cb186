"""RTP over aiortc's DTLS-SRTP. Every use of a private name of aiortc is in this module.

The DTLS transport runs on the route that pairing found, in place of ICE. So there is no default
STUN server, no random port, no trouble with loopback, and no consent check to end a slow call.
"""

import asyncio
import contextlib
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import cast

from aiortc import (
    RTCCertificate,
    RTCDtlsFingerprint,
    RTCDtlsParameters,
    RTCDtlsTransport,
    RTCIceTransport,
    RTCRtpCodecParameters,
)
from aiortc.rtcrtpparameters import RTCRtpReceiveParameters
from aiortc.rtp import AnyRtcpPacket, RtpPacket

from protocol.pairing.messages import Identity
from protocol.transport.udp import Route

SILENCE_S = 2.0  # an end that has not been heard for this long may be gone
MAX_QUEUED_DATAGRAMS = 1024
_HEARTBEAT_S = 0.5
_HANDSHAKE_S = 10.0
_REPEAT_S = 0.3
_SRTP_BYTES = 12 + 16  # the RTP header and the AES-GCM tag
_CODEC = RTCRtpCodecParameters("video/backcloth", clockRate=90_000, payloadType=96)


class Credentials:
    """A certificate made for this run, and what pairing tells the other end about it."""

    def __init__(self, *, two_way: bool) -> None:
        self.certificate = RTCCertificate.generateCertificate()
        digests = {each.algorithm: each.value for each in self.certificate.getFingerprints()}
        self.identity = Identity(bytes.fromhex(digests["sha-256"].replace(":", "")), two_way)


class _Carrier:
    """What RTCDtlsTransport needs of an ICE transport."""

    def __init__(self, route: Route, calling: bool) -> None:
        self.role = "controlled" if calling else "controlling"  # DTLS client, DTLS server
        self.route = route
        self.arrived: asyncio.Queue[bytes] = asyncio.Queue(MAX_QUEUED_DATAGRAMS)
        self.records: deque[bytes] = deque(maxlen=4)  # the latest DTLS datagrams sent

    async def _recv(self) -> bytes:
        return await self.arrived.get()

    async def _send(self, datagram: bytes) -> None:
        if datagram[0] < 128:
            self.records.append(datagram)
        self.route.send(datagram)

    def repeat_records(self) -> None:
        for datagram in self.records:
            self.route.send(datagram)


class Channel:
    """Carries datagrams, encrypted and unreliably, to the end that has `peer`'s certificate."""

    def __init__(self, route: Route, own: Credentials, peer: Identity, *, calling: bool) -> None:
        self.route = route
        self.peer = peer
        self.calling = calling
        self.header_bytes = route.port.header_bytes(route) + _SRTP_BYTES
        self.max_payload_bytes = 1200  # the largest payload that is known to pass now
        self.path_changes = 0  # how often the call has moved to another address or port
        self.on_payload: Callable[[bytes], None] = lambda payload: None
        self.closed = False  # by either end
        self._carrier = _Carrier(route, calling)
        self._dtls = RTCDtlsTransport(cast(RTCIceTransport, self._carrier), [own.certificate])
        self._dtls._register_rtp_receiver(self, RTCRtpReceiveParameters(codecs=[_CODEC]))
        self._packet = RtpPacket(cast(int, _CODEC.payloadType), ssrc=secrets.randbits(32))
        self._opened_at = self._sent_at = time.monotonic()
        self._heard_at: float | None = None
        self._failure: Exception | None = None
        self._beating: asyncio.Task[None] | None = None

    @property
    def silent_s(self) -> float:
        """The time since the last authentic packet, or since pairing if there was none."""
        return time.monotonic() - (self._heard_at or self._opened_at)

    async def open(self) -> bool:
        """Shake hands; False if the other end does not answer or has another certificate."""
        fingerprint = RTCDtlsFingerprint("sha-256", self.peer.fingerprint.hex(":"))
        self._beating = asyncio.create_task(self._beat())
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_HANDSHAKE_S):
                    await self._dtls.start(RTCDtlsParameters([fingerprint]))
        finally:
            if self._dtls.state != "connected":
                await self.close()
        if self.calling:  # it finishes last, and old records would spoil its next handshake
            self._carrier.records.clear()
        self._opened_at = time.monotonic()
        return not self.closed

    def deliver(self, datagram: bytes, route: Route) -> None:
        """Take a datagram from the socket."""
        # An empty one would make aiortc close the transport.
        if datagram and route == self.route and not self._carrier.arrived.full():
            self._carrier.arrived.put_nowait(datagram)

    async def send(self, payload: bytes) -> None:
        """Send without waiting. Raises what `on_payload` has raised since the last call."""
        if self._failure:
            raise self._failure
        await self._send(payload)

    async def close(self) -> None:
        """Tell the other end, more than once because the line may lose it."""
        self.closed = True
        if self._beating:
            self._beating.cancel()
        self._carrier.records.clear()
        await self._dtls.stop()
        for _ in range(3):
            self._carrier.repeat_records()

    async def _send(self, payload: bytes) -> None:
        self._sent_at = time.monotonic()
        packet = self._packet
        packet.sequence_number = (packet.sequence_number + 1) % 2**16
        packet.timestamp = int(self._sent_at * _CODEC.clockRate) % 2**32
        packet.payload = payload
        with contextlib.suppress(ConnectionError):  # not yet open, or closed a moment ago
            await self._dtls._send_rtp(packet.serialize())

    async def _beat(self) -> None:
        while not self.closed:
            await asyncio.sleep(_REPEAT_S)
            if self._heard_at is None:  # DTLS by itself waits 1, 2, 4... seconds after a loss
                self._carrier.repeat_records()
            if time.monotonic() - self._sent_at > _HEARTBEAT_S:
                await self._send(b"")

    # aiortc calls the next three.

    async def _handle_rtp_packet(self, packet: RtpPacket, arrival_time_ms: int) -> None:
        self._heard_at = time.monotonic()
        try:
            if packet.payload:
                self.on_payload(packet.payload)
        except Exception as error:  # aiortc would close the transport, and hide our mistake
            self._failure = error

    async def _handle_rtcp_packet(self, packet: AnyRtcpPacket) -> None:
        """Nothing is sent as RTCP: feedback needs the same error correction as pictures."""

    def _handle_disconnect(self) -> None:
        self.closed = True
