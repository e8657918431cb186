"""How large a packet of video is: short enough to be mended soon, long enough for its headers."""

from dataclasses import dataclass

from protocol.congestion.send_buffer import Pace
from protocol.recovery.send_window import CHUNK_HEAD_BYTES, FEC_HEAD_BYTES
from protocol.wire import packet

REPORT_BYTES = 24  # a packet with just a usual report

_PACKET_S = 0.040  # of a full packet. A shorter one is missed sooner and mended sooner, so ...
_HALVING_LOSS = 0.01  # ... it is half as long at this loss, ...
_LEAST_PACKET_S = 0.014  # ... and no shorter than this
_THRIFTY_HEADERS = 8  # a packet should be this many times its headers
_LEAST_PACKET_BYTES = 100


@dataclass(frozen=True, slots=True)
class PacketSize:
    """What the size depends on, at one moment."""

    rate_bps: float
    loss: float
    strength: int  # of the code against bit errors
    header_bytes: int
    max_bytes: int
    max_delay_s: float

    @property
    def full_s(self) -> float:
        """The time of a full packet, were there no limit to its size."""
        thrifty_s = _THRIFTY_HEADERS * self.header_bytes * 8 / self.rate_bps
        return max(_PACKET_S / (1 + self.loss / _HALVING_LOSS), _LEAST_PACKET_S, thrifty_s)

    @property
    def usual_s(self) -> float:
        return min(self.full_s, 8 * self.max_bytes / self.rate_bps)

    def pace(self, other_bytes: int, until_sound_bytes: float) -> Pace:
        """Return the pace of chunks in packets that also hold `other_bytes`.

        A packet ends when the next sound is due, so that sound neither waits nor needs a header.
        """
        byte_s, header, strength = 8 / self.rate_bps, self.header_bytes, self.strength
        thrifty = _THRIFTY_HEADERS * header
        size = min(self.full_s, self.max_delay_s / 2) / byte_s
        if until_sound_bytes < 1.5 * size:
            size = max(until_sound_bytes, thrifty / 2)
        size = min(max(int(size) - header, _LEAST_PACKET_BYTES), self.max_bytes)
        # An FEC packet is longer than its chunks, and must fit beside a skip.
        most = packet.room_bytes(self.max_bytes, strength) - FEC_HEAD_BYTES - REPORT_BYTES
        room = max(
            min(packet.room_bytes(size, strength), most) - max(other_bytes - REPORT_BYTES, 0), 0
        )
        empty = other_bytes + CHUNK_HEAD_BYTES
        header_s, chunk_s = (
            (header + packet.datagram_bytes(each, strength)) * byte_s
            for each in (empty, empty + room)
        )
        return Pace(
            room, min(room, thrifty - header), header_s, (chunk_s - header_s) / max(room, 1)
        )
