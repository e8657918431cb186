"""The messages in a packet: each is a byte for its kind, then its fields.

Packing keeps the low 16 bits of a counter or time. Whoever reads it restores the rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, get_args

from protocol.wire.fields import MessageError, Reader, counted_words, words

REPORT_UNIT_BYTES = 32
MAX_SOUND_BYTES = 500
MAX_ACK_CHUNKS = 512
MAX_FEC_CHUNKS = 48
MAX_DEMAND_REGIONS = 256


@dataclass(frozen=True, slots=True)
class Chunk:
    """A numbered part of the video stream. It takes the rest of the packet."""

    number: int
    data: bytes

    def pack(self) -> bytes:
        return words(self.number) + self.data

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.word(), reader.rest())


@dataclass(frozen=True, slots=True)
class FecPacket:
    """A weighted sum of `count` chunks, which can stand in for any one. It also takes the rest."""

    first: int
    count: int
    row: int  # picks the weights
    data: bytes

    def pack(self) -> bytes:
        return words(self.first) + bytes([self.count, self.row]) + self.data

    @classmethod
    def read(cls, reader: Reader) -> Self:
        repair = cls(reader.word(), reader.byte(), reader.byte(), reader.rest())
        if not 0 < repair.count <= MAX_FEC_CHUNKS:
            raise MessageError(f"a repair cannot cover {repair.count} chunks")
        return repair


@dataclass(frozen=True, slots=True)
class Skip:
    """The sender has given up on all chunks before `first`."""

    first: int

    def pack(self) -> bytes:
        return words(self.first)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.word())


@dataclass(frozen=True, slots=True)
class Sound:
    """A packet of sound. It is never resent, and never waits for another."""

    payload: bytes

    def pack(self) -> bytes:
        return words(len(self.payload)) + self.payload

    @classmethod
    def read(cls, reader: Reader) -> Self:
        size = reader.word()
        if size > MAX_SOUND_BYTES:
            raise MessageError(f"{size} bytes are too many for a packet of sound")
        return cls(reader.take(size))


@dataclass(frozen=True, slots=True)
class ReceiverReport:
    """What came in on the line. The other end learns loss, delay and clock offset from it."""

    newest: int  # the number of a packet
    received: int  # packets so far
    received_units: int  # their size on the line, in REPORT_UNIT_BYTES
    arrived_ms: int  # the time when the newest came
    held_ms: int  # from then until this was written
    leaving_ms: int  # and from then until it had left, at most 255
    strength: int  # of the bit-error correction that this end wants

    def pack(self) -> bytes:
        counters = words(self.newest, self.received, self.received_units)
        return (
            counters
            + words(self.arrived_ms, self.held_ms)
            + bytes([self.leaving_ms, self.strength])
        )

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(*reader.words(5), *reader.take(2))


@dataclass(frozen=True, slots=True)
class Ack:
    """What the receiver has of the video stream. An `ReceiverReport` comes before it."""

    first: int  # all chunks before this one
    held: int  # bit n: chunk `first + n`, or a repair that will give it
    checkpoint: int  # the newest state that it keeps, or 0

    def pack(self) -> bytes:
        held = self.held.to_bytes((self.held.bit_length() + 7) // 8)
        return words(self.first) + bytes([len(held)]) + held + bytes([self.checkpoint])

    @classmethod
    def read(cls, reader: Reader) -> Self:
        first, size = reader.word(), reader.byte()
        if size * 8 > MAX_ACK_CHUNKS:
            raise MessageError(f"a ack cannot list {size * 8} chunks")
        return cls(first, int.from_bytes(reader.take(size)), reader.byte())


@dataclass(frozen=True, slots=True)
class Demand:
    """The receiver's memories are wrong. It goes with every ack until they are right."""

    failed_ms: int  # the stamp of the frame that showed it
    checkpoint: int
    parities: tuple[int, ...]  # of each region of that checkpoint, as it is now

    def pack(self) -> bytes:
        return words(self.failed_ms) + bytes([self.checkpoint]) + counted_words(self.parities)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        demand = cls(reader.word(), reader.byte(), reader.counted_words())
        if len(demand.parities) > MAX_DEMAND_REGIONS:
            raise MessageError(f"a demand cannot list {len(demand.parities)} regions")
        return demand


@dataclass(frozen=True, slots=True)
class SenderReport:
    """How the sender is doing, for the receiver to display."""

    rate_bps: int
    occupancy_percent: int
    fps_hundredths: int

    def pack(self) -> bytes:
        fields = bytes([self.occupancy_percent]) + words(self.fps_hundredths)
        return self.rate_bps.to_bytes(4) + fields

    @classmethod
    def read(cls, reader: Reader) -> Self:
        reading = cls(int.from_bytes(reader.take(4)), reader.byte(), reader.word())
        if reading.occupancy_percent > 100 or not reading.fps_hundredths:
            raise MessageError("a reading is out of range")
        return reading


Message = Chunk | FecPacket | Skip | Sound | ReceiverReport | Ack | Demand | SenderReport

_KINDS: tuple[type[Message], ...] = get_args(Message)  # their order is part of the wire format


def pack_messages(messages: Iterable[Message]) -> bytes:
    return b"".join(bytes([_KINDS.index(type(message))]) + message.pack() for message in messages)


def read_messages(data: bytes) -> list[Message]:
    """Return all the messages in a packet, or raise MessageError."""
    reader, messages = Reader(data), []
    while reader:
        kind = reader.byte()
        if kind >= len(_KINDS):
            raise MessageError(f"there is no message of kind {kind}")
        messages.append(_KINDS[kind].read(reader))
    return messages
