"""A call's packets, as SRTP: their keeping alive, their size, and the path that they take.

Timestamp and SSRC are always zero, so they are authenticated but left off the wire, in the manner
of compressed RTP (RFC 2508). What remains of the header is its version, type and sequence number.
"""

import asyncio
import struct
from collections.abc import Callable
from enum import IntEnum

import pylibsrtp

from protocol.clock import monotonic
from protocol.pairing.messages import Identity
from protocol.transport.handshake import TAG_BYTES, Keys
from protocol.transport.path_mtu import PathMtu
from protocol.transport.udp import Route

SILENCE_S = 2.0  # an end that has not been heard for this long may be gone
_HEARTBEAT_S = 0.4  # only while nothing else is sent
_SETTLE_S = 1.0  # moves this close together count as one
_COPIES = 3  # of a notice, which nothing acknowledges

_RTP_VERSION = 0x80
_HEAD = struct.Struct(">BBH")
_ELIDED = bytes(8)
_SIZES = struct.Struct(">HH")


class _Type(IntEnum):
    """RTP payload types, from the dynamic range."""

    DATA = 96
    PADDING = 97  # a heartbeat, or a probe of the path's MTU
    QUERY = 98  # the largest size sent since the last one
    ANSWER = 99  # that size, and the largest that arrived
    MOVED = 100  # how often the other end has been seen to move, modulo 256
    BYE = 101


class Channel:
    """Carries datagrams, encrypted and unreliably, and follows the other end when it moves."""

    def __init__(self, route: Route, keys: Keys, peer: Identity, *, calling: bool) -> None:
        self.peer = peer
        self.calling = calling
        self.route = route
        self.header_bytes = _header_bytes(route)  # of each packet, from IP to the SRTP tag
        self.path_changes = 0  # how often either end has moved to another address or port
        self.on_payload: Callable[[bytes], None] = lambda payload: None
        self.closed = False  # by either end
        self._keys = keys
        self._mtu = PathMtu(self.header_bytes)
        self._largest_arrived = 0  # since the last query
        self._sent_number = self._newest_number = 0
        self._sent_at = self._heard_at = monotonic()
        self._moved_at = self._sent_at - _SETTLE_S
        self._moves_seen, self._moves_told = 0, b"\0"
        self._failure: Exception | None = None
        self._beating = asyncio.create_task(self._beat())

    @property
    def max_payload_bytes(self) -> int:
        """The largest payload that is known to pass now. It can fall as well as rise."""
        return self._mtu.size

    @property
    def silent_s(self) -> float:
        """The time since the last authentic packet, or since the handshake if there was none."""
        return monotonic() - self._heard_at

    def send(self, payload: bytes) -> None:
        """Raises what `on_payload` has raised since the last call."""
        if failure := self._failure:
            self._failure = None
            raise failure
        self._send(_Type.DATA, payload)
        self._mtu.on_sent(len(payload), self._sent_at)
        self._check_mtu(self._sent_at)

    def hang_up(self) -> None:
        for _ in range(_COPIES):
            self._send(_Type.BYE)
        self._stop()

    def deliver(self, datagram: bytes, route: Route) -> None:
        """Take a datagram from any address. SRTP refuses what is forged, damaged or replayed."""
        if self.closed or len(datagram) < _HEAD.size + TAG_BYTES or datagram[0] != _RTP_VERSION:
            return
        try:
            packet = self._keys.receiving.unprotect(
                datagram[: _HEAD.size] + _ELIDED + datagram[_HEAD.size :]
            )
        except (pylibsrtp.Error, ValueError):
            return
        _, kind, number = _HEAD.unpack_from(packet)
        payload = packet[_HEAD.size + len(_ELIDED) :]
        self._heard_at = monotonic()
        self._largest_arrived = max(self._largest_arrived, len(payload))
        # As in QUIC (RFC 9000, 9.3), a straggler from the old path does not bring the call back.
        if (number - self._newest_number) % 2**16 < 2**15:
            self._newest_number = number
            self._follow(route)
        if kind != _Type.DATA:
            self._obey(kind, payload)
            return
        try:
            self.on_payload(payload)
        except Exception as error:  # the event loop would only log it
            self._failure = error

    def _obey(self, kind: int, payload: bytes) -> None:
        if kind == _Type.QUERY and len(payload) == _SIZES.size:
            sent, _ = _SIZES.unpack(payload)
            self._send(_Type.ANSWER, _SIZES.pack(sent, self._largest_arrived))
            self._largest_arrived = 0
        elif kind == _Type.ANSWER and len(payload) == _SIZES.size:
            sent, arrived = _SIZES.unpack(payload)
            self._mtu.on_answer(sent, arrived, self._heard_at)
        elif kind == _Type.MOVED and payload != self._moves_told:
            self._moves_told = payload
            self._start_afresh()
        elif kind == _Type.BYE:
            self._stop()

    def _follow(self, route: Route) -> None:
        moved, self.route = route != self.route, route
        if not moved:
            return
        self.header_bytes = _header_bytes(route)
        if self._heard_at >= self._moved_at + _SETTLE_S:
            self._moved_at = self._heard_at
            self._start_afresh()
            self._moves_seen += 1
            for _ in range(_COPIES):  # an end behind a NAT cannot see that it has moved
                self._send(_Type.MOVED, bytes([self._moves_seen % 256]))

    def _start_afresh(self) -> None:
        self.path_changes += 1
        self._mtu.restart(self.header_bytes)

    def _check_mtu(self, now: float) -> None:
        self._query(now)
        if size := self._mtu.probe(now):
            self._send(_Type.PADDING, bytes(size))
            self._query(now)

    def _query(self, now: float) -> None:
        if size := self._mtu.query(now):
            self._send(_Type.QUERY, _SIZES.pack(size, 0))

    def _send(self, kind: _Type, payload: bytes = b"") -> None:
        if self.closed:
            return
        self._sent_at = monotonic()
        self._sent_number = (self._sent_number + 1) % 2**16
        head = _HEAD.pack(_RTP_VERSION, kind, self._sent_number)
        packet = self._keys.sending.protect(head + _ELIDED + payload)
        self.route.send(head + packet[_HEAD.size + len(_ELIDED) :])

    async def _beat(self) -> None:
        while True:
            self._query(monotonic())  # a sender whose packets vanish may have stopped
            if monotonic() >= self._sent_at + _HEARTBEAT_S:
                self._send(_Type.PADDING)
            await asyncio.sleep(max(self._sent_at + _HEARTBEAT_S - monotonic(), 0.01))

    def _stop(self) -> None:
        self.closed = True
        self._beating.cancel()


def _header_bytes(route: Route) -> int:
    return route.header_bytes + _HEAD.size + TAG_BYTES
