"""The messages in a packet: each is a byte for its kind, then its fields.

Packing keeps the low 16 bits of a counter or time. Whoever reads it restores the rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from protocol.wire.fields import MessageError, Reader, counted_words, words

MISSING = 0xFFFF  # in place of a packet's age
MAX_REPORTED_PACKETS = 40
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
        message = cls(reader.word(), reader.byte(), reader.byte(), reader.rest())
        if not 0 < message.count <= MAX_FEC_CHUNKS:
            raise MessageError(f"an FEC packet cannot cover {message.count} chunks")
        return message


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
    """When the last packets arrived, as in RFC 8888. It gives loss, delay and clock offset."""

    newest: int  # the number of a packet
    written_ms: int  # the time when this was written
    leaving_ms: int  # from then until it had left, at most 255
    strength: int  # of the bit-error correction that this end wants
    ages_ms: tuple[int, ...]  # from the arrival of `newest`, and of those before it; or MISSING

    def pack(self) -> bytes:
        head = words(self.newest, self.written_ms)
        fields = bytes([self.leaving_ms, self.strength, len(self.ages_ms)])
        return head + fields + words(*self.ages_ms)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        newest, written_ms = reader.words(2)
        leaving_ms, strength, count = reader.take(3)
        ages_ms = reader.words(count)
        if not 0 < count <= MAX_REPORTED_PACKETS or ages_ms[0] == MISSING:
            raise MessageError("a receiver report names no arrival, or too many")
        return cls(newest, written_ms, leaving_ms, strength, ages_ms)


@dataclass(frozen=True, slots=True)
class Ack:
    """What the receiver has of the video stream. A `ReceiverReport` comes before it."""

    first: int  # all chunks before this one
    held: int  # bit n: chunk `first + n`, or an FEC packet that will give it
    checkpoint: int  # the newest state that it keeps, or 0

    def pack(self) -> bytes:
        held = self.held.to_bytes((self.held.bit_length() + 7) // 8)
        return words(self.first) + bytes([len(held)]) + held + bytes([self.checkpoint])

    @classmethod
    def read(cls, reader: Reader) -> Self:
        first, size = reader.word(), reader.byte()
        if size * 8 > MAX_ACK_CHUNKS:
            raise MessageError(f"an ack cannot list {size * 8} chunks")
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
        report = cls(int.from_bytes(reader.take(4)), reader.byte(), reader.word())
        if report.occupancy_percent > 100 or not report.fps_hundredths:
            raise MessageError("a sender report is out of range")
        return report


Message = Chunk | FecPacket | Skip | Sound | ReceiverReport | Ack | Demand | SenderReport

_BY_KIND: dict[int, type[Message]] = {
    0: Chunk,
    1: FecPacket,
    2: Skip,
    3: Sound,
    4: ReceiverReport,
    5: Ack,
    6: Demand,
    7: SenderReport,
}
_KINDS = {message: kind for kind, message in _BY_KIND.items()}


def pack_messages(messages: Iterable[Message]) -> bytes:
    return b"".join(bytes([_KINDS[type(message)]]) + message.pack() for message in messages)


def read_messages(data: bytes) -> list[Message]:
    """Return all the messages in a packet, or raise MessageError."""
    reader, messages = Reader(data), []
    while reader:
        if (kind := reader.byte()) not in _BY_KIND:
            raise MessageError(f"there is no message of kind {kind}")
        messages.append(_BY_KIND[kind].read(reader))
    return messages
