"""The pairing messages. Each kind has one fixed size, and none is over 100 bytes.

caller                            listener
  HELLO   copy, introduction  ->
                              <-  REPLY   copy, introduction
  PROOF   cookie, keyed hash  ->
                              <-  ACCEPT  keyed hash, or REFUSE

The copy byte tells which of the repeated HELLOs was answered, and so gives the round trip. The
cookie is a part of the REPLY, and shows that the caller can be reached at its address.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

# The first byte tells these from STUN, DTLS, TURN and RTP on the same port (RFC 7983).
MAGIC = b"backcloth"
ATTEMPT_BYTES = 8
COOKIE_BYTES = 4
PROOF_BYTES = 16

# Magic, wire version, kind, attempt. Every wire version must keep this head and REFUSE as they
# are, so that any two versions can tell each other that they differ.
_HEAD = struct.Struct(f">{len(MAGIC)}sBB{ATTEMPT_BYTES}s")
_INTRODUCTION = struct.Struct(">33s32s?")


class Kind(IntEnum):
    HELLO = 0
    REPLY = 1
    PROOF = 2
    ACCEPT = 3
    REFUSE = 4


class Refusal(IntEnum):
    """The body of REFUSE."""

    VERSION = 0
    BUSY = 1
    WRONG_CODE = 2
    TOO_MANY_GUESSES = 3


_BODY_BYTES: dict[int, int] = {
    Kind.HELLO: 1 + _INTRODUCTION.size,
    Kind.REPLY: 1 + _INTRODUCTION.size,
    Kind.PROOF: COOKIE_BYTES + PROOF_BYTES,
    Kind.ACCEPT: PROOF_BYTES,
    Kind.REFUSE: 1,
}
MAX_MESSAGE_BYTES = 100


@dataclass(frozen=True, slots=True)
class Message:
    version: int
    kind: Kind
    attempt: bytes  # chosen at random by the caller
    body: bytes

    def pack(self) -> bytes:
        return _HEAD.pack(MAGIC, self.version, self.kind, self.attempt) + self.body

    @classmethod
    def unpack(cls, datagram: bytes, own_version: int) -> Self | None:
        """Return None for what is no message. Another version's HELLO may have any body."""
        if len(datagram) <= _HEAD.size or not datagram.startswith(MAGIC):
            return None
        _, version, kind, attempt = _HEAD.unpack_from(datagram)
        if version != own_version and kind == Kind.HELLO:
            return cls(version, Kind.HELLO, attempt, b"")
        if len(datagram) - _HEAD.size != _BODY_BYTES.get(kind):
            return None
        if version != own_version and kind != Kind.REFUSE:
            return None
        return cls(version, Kind(kind), attempt, datagram[_HEAD.size :])


@dataclass(frozen=True, slots=True)
class Identity:
    """What pairing lets an end believe about the other."""

    fingerprint: bytes  # SHA-256 of its DTLS certificate
    two_way: bool  # it both sends and shows pictures


def pack_introduction(key_share: bytes, identity: Identity) -> bytes:
    return _INTRODUCTION.pack(key_share, identity.fingerprint, identity.two_way)


def cookie_of(introduction: bytes) -> bytes:
    """Return bytes that cannot be foreseen. The key share's first byte is always the same."""
    return introduction[1 : 1 + COOKIE_BYTES]


def unpack_introduction(body: bytes) -> tuple[bytes, Identity]:
    key_share, fingerprint, two_way = _INTRODUCTION.unpack(body)
    return key_share, Identity(fingerprint, two_way)
