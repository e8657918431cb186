"""The DTLS handshake that keys SRTP. Every use of a private name of aiortc is in this module.

aiortc's DTLS transport runs on the route that pairing found, in place of ICE. So there is no
default STUN server, no random port, no trouble with loopback, and no consent check.

The handshake is cut down for thin lines: DTLS 1.2, one choice of each algorithm and a bare
certificate. Only the caller has a timer. The listener repeats its flight when the caller does.
"""

import asyncio
import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from aiortc import (
    RTCCertificate,
    RTCDtlsFingerprint,
    RTCDtlsParameters,
    RTCDtlsTransport,
    RTCIceTransport,
)
from aiortc.rtcdtlstransport import (
    SRTP_AES128_CM_SHA1_80,
    SRTPProtectionProfile,
    dtls_record_length,
)
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from OpenSSL import SSL
from pylibsrtp import Session

from protocol.pairing.messages import Identity
from protocol.transport.path_mtu import BASE_PACKET_BYTES
from protocol.transport.udp import Route

TAG_BYTES = 10  # of SRTP_AES128_CM_SHA1_80, the shortest that aiortc offers
_DTLS_1_2 = 0xFEFD  # the flights of 1.3 are over twice as long
_MAX_DATAGRAM_BYTES = BASE_PACKET_BYTES - 48  # IPv6 and UDP
_MAX_QUEUED_DATAGRAMS = 64


def is_dtls(datagram: bytes) -> bool:
    """Tell by the first byte, as RFC 7983 does."""
    return b"\x14" <= datagram[:1] < b"\x40"


class _Certificate(RTCCertificate):
    def _create_ssl_context(self, srtp_profiles: list[SRTPProtectionProfile]) -> SSL.Context:
        context = super()._create_ssl_context([SRTP_AES128_CM_SHA1_80])
        context.set_max_proto_version(_DTLS_1_2)
        context.set_cipher_list(b"ECDHE-ECDSA-AES128-GCM-SHA256")
        context.set_tmp_ecdh(ec.SECP256R1())
        context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
        return context


class Credentials:
    """A certificate made for this run, and what pairing tells the other end about it."""

    def __init__(self, *, two_way: bool) -> None:
        # Only the fingerprint is checked, so names, dates and signature are the shortest valid.
        key, nobody = ec.generate_private_key(ec.SECP256R1()), x509.Name([])
        day = datetime.datetime(2000, 1, 1)
        bare = x509.CertificateBuilder(nobody, nobody, key.public_key(), 1, day, day)
        signed = bare.sign(ed25519.Ed25519PrivateKey.generate(), None)
        self.certificate = _Certificate(key, signed)
        self.identity = Identity(signed.fingerprint(hashes.SHA256()), two_way)


@dataclass(frozen=True, slots=True)
class Keys:
    """The SRTP session of each direction."""

    sending: Session
    receiving: Session


class Handshake:
    """One end's half, with the end that has `peer`'s certificate. It starts when it is made.

    It sends nothing by itself: `on_flight` tells its owner when `send_flight` is due.
    """

    def __init__(
        self,
        route: Route,
        own: Credentials,
        peer: Identity,
        *,
        calling: bool,
        on_flight: Callable[[], None],
    ) -> None:
        self.route = route
        self._flight: list[bytes] = []  # the latest datagrams of this end
        self.role = "controlled" if calling else "controlling"  # aiortc's DTLS client and server
        self._calling = calling
        self._on_flight = on_flight
        self._arrived: asyncio.Queue[bytes] = asyncio.Queue(_MAX_QUEUED_DATAGRAMS)
        self._latest: bytes | None = b""  # what OpenSSL is answering; None while it waits
        self._answered: bytes | None = None  # what that flight answers
        self.keys = asyncio.create_task(self._run(own, peer))  # None if it fails

    def send_flight(self) -> None:
        for datagram in self._flight:
            self.route.send(datagram)

    def deliver(self, datagram: bytes, route: Route) -> None:
        if route != self.route:
            return
        if datagram == self._answered and not self._calling:
            self._on_flight()
        elif not self._arrived.full():
            self._arrived.put_nowait(datagram)

    async def _run(self, own: Credentials, peer: Identity) -> Keys | None:
        dtls = RTCDtlsTransport(cast(RTCIceTransport, self), [own.certificate])
        fingerprint = RTCDtlsFingerprint("sha-256", peer.fingerprint.hex(":"))
        try:
            await dtls.start(RTCDtlsParameters([fingerprint]))
            return Keys(dtls._tx_srtp, dtls._rx_srtp) if dtls.state == "connected" else None
        except SSL.Error:  # its own timer has run out
            return None
        finally:
            self._latest = None
            await dtls.stop()

    # aiortc calls the next two, as it would an ICE transport's.

    async def _recv(self) -> bytes:
        self._latest = None
        self._latest = await self._arrived.get()
        return self._latest

    async def _send(self, records: bytes) -> None:
        if self._latest is not None:  # and not a repeat by OpenSSL's timer, which knows no path
            self._answered = self._latest
            self._flight = _cut(records)
            self._on_flight()


def _cut(records: bytes) -> list[bytes]:
    """Pack DTLS records into as few datagrams as will pass any path."""
    datagrams = [b""]
    while records:
        length = dtls_record_length(records, 0)
        if len(datagrams[-1]) + length > _MAX_DATAGRAM_BYTES:
            datagrams.append(b"")
        datagrams[-1] += records[:length]
        records = records[length:]
    return datagrams
