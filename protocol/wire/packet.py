"""Pacer frames: a number, messages and a CRC, then Reed-Solomon check bytes against bit errors.

No header names the code's strength, because a bit error could hit it. The reader tries the
strength that worked last, then the others, and the CRC says which is right.
"""

import zlib

from codec_ext.correction import reed_solomon
from protocol.congestion.filters import FadingRatio, rare_count
from protocol.events import Event, EventLog
from protocol.wire.fields import MessageError, words

MAX_PACKET_BYTES = 1200
FRAMING_BYTES = 6  # the number and the CRC
STRENGTHS = (0, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64)  # check bytes to a codeword
DEFAULT_STRENGTH = 16  # when nothing is known of the line; it copes with one bad bit in 1000

_CODEWORD_BYTES = 255
_CODEWORD_RISK = 5e-4
_NEGLIGIBLE_ERRORS = 0.003  # to a codeword: fewer than this cost less to resend than to correct


def room_bytes(datagram_bytes: int, strength: int) -> int:
    """Return how many bytes of messages fit in a datagram."""
    return reed_solomon.data_size(datagram_bytes, strength) - FRAMING_BYTES


def datagram_bytes(message_bytes: int, strength: int) -> int:
    return min(
        reed_solomon.protected_size(message_bytes + FRAMING_BYTES, strength), MAX_PACKET_BYTES
    )


def seal(number: int, messages: bytes, strength: int, max_bytes: int = MAX_PACKET_BYTES) -> bytes:
    """Return a packet, with less strength than asked if it would exceed `max_bytes`."""
    fitting = next(
        choice
        for choice in reversed(STRENGTHS)
        if choice <= strength and len(messages) <= room_bytes(max_bytes, choice)
    )
    body = words(number) + messages
    return reed_solomon.protect(body + zlib.crc32(body).to_bytes(4), fitting)


class PacketReader:
    """Opens packets, and learns from their errors how strong a code the line needs."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._strength = DEFAULT_STRENGTH
        self._byte_errors = FadingRatio(memory=32_000, part=4, whole=500)

    @property
    def wanted_strength(self) -> int:
        mean = min(self._byte_errors.value, 1) * _CODEWORD_BYTES
        needed = 0 if mean < _NEGLIGIBLE_ERRORS else 2 * rare_count(mean, _CODEWORD_RISK)
        return next((choice for choice in STRENGTHS if choice >= needed), STRENGTHS[-1])

    def open(self, datagram: bytes, now: float) -> tuple[int, bytes]:
        """Return a packet's number and its messages, or raise MessageError."""
        if not FRAMING_BYTES <= len(datagram) <= MAX_PACKET_BYTES:
            raise MessageError(f"a packet cannot have {len(datagram)} bytes")
        for strength in (self._strength, *STRENGTHS):
            body, errors = datagram[: reed_solomon.data_size(len(datagram), strength)], 0
            if not _is_intact(body):
                body, errors = reed_solomon.correct(datagram, strength) or (b"", 0)
                if not _is_intact(body):
                    continue
            self._strength = strength
            self._byte_errors.add(errors, len(datagram))
            self._events.note(Event.CORRECTED, now, errors)
            return int.from_bytes(body[:2]), body[2:-4]
        # The errors cannot be counted. Guess that each codeword had one too many.
        codewords = -(-len(datagram) // _CODEWORD_BYTES)
        self._byte_errors.add(codewords * (self._strength // 2 + 1), len(datagram))
        raise MessageError("a packet is damaged beyond correction")


def _is_intact(body: bytes) -> bool:
    return len(body) >= FRAMING_BYTES and zlib.crc32(body[:-4]) == int.from_bytes(body[-4:])
