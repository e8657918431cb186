"""The fixed-rate line: one packet at a time, and each for as long as its bits take."""

from protocol.congestion.filters import RateMeter
from protocol.wire.packet import MAX_PACKET_BYTES

_CATCH_UP_S = 0.010  # a late caller may make up this much, since timers are coarse
_LEAST_DATAGRAM_BYTES = 100
_THRIFTY_BYTES = 450  # in a smaller packet the headers take too much


class Pacer:
    """A packet counts as sent when its last bit has left, so no window holds more than the rate."""

    def __init__(self, rate_bps: float, header_bytes: int) -> None:
        self.rate_bps = rate_bps
        self.header_bytes = header_bytes  # that the transport adds to each datagram
        self.free_at = 0.0
        self.used = RateMeter()
        self.is_wanted = False  # something waits for `free_at`; idle time is never made up

    def time_s(self, datagram_bytes: int) -> float:
        return (self.header_bytes + datagram_bytes) * 8 / self.rate_bps

    def datagram_bytes(self, wanted_s: float, longest_s: float) -> int:
        """Return the size of a datagram that takes about `wanted_s`."""
        byte_rate = self.rate_bps / 8
        packet_bytes = min(max(wanted_s * byte_rate, _THRIFTY_BYTES), longest_s * byte_rate)
        size = int(packet_bytes) - self.header_bytes
        return min(max(size, _LEAST_DATAGRAM_BYTES), MAX_PACKET_BYTES)

    def next_start(self, now: float) -> float:
        """Return when a packet that is ready at `now` begins to leave."""
        return max(self.free_at, now - _CATCH_UP_S if self.is_wanted else now)

    def send(self, datagram_bytes: int, now: float) -> float:
        """Occupy the line with a datagram, and return when it will have left."""
        self.free_at = self.next_start(now) + self.time_s(datagram_bytes)
        self.used.add(self.header_bytes + datagram_bytes, now)
        return self.free_at
