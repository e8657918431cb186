"""The fixed-rate line: one packet at a time, and each for as long as its bits take."""

from protocol.congestion.filters import RateMeter

_CATCH_UP_S = 0.020  # a late caller may make up this much: timers tick at 15.6 ms on Windows


class Pacer:
    """A packet counts as sent when its last bit has left, so no window holds more than the rate.

    Where the path is slower than the line, video also keeps a gap after each packet.
    """

    def __init__(self, rate_bps: float, header_bytes: int) -> None:
        self.rate_bps = rate_bps
        self.header_bytes = header_bytes  # that the transport adds to each datagram
        self.free_at = 0.0
        self.paced_at = 0.0  # when video may follow; never before `free_at`
        self._clear_at = 0.0  # when the last packet is through a path that is as fast as the pace
        self.used = RateMeter()

    def time_s(self, datagram_bytes: int) -> float:
        return (self.header_bytes + datagram_bytes) * 8 / self.rate_bps

    def start_for(self, due_at: float, now: float) -> float:
        """Return when a packet begins to leave that has been ready since `due_at`."""
        return max(self.free_at, due_at, now - _CATCH_UP_S)

    def send(self, datagram_bytes: int, begins_at: float, pacing_bps: float, paced: bool) -> float:
        """Occupy the line with a datagram, and return when it will have left."""
        size_bytes = self.header_bytes + datagram_bytes
        gap_s = size_bytes * 8 / pacing_bps
        self.free_at = begins_at + self.time_s(datagram_bytes)
        if paced:  # a small packet would leave on the heels of a large one
            self.free_at = max(self.free_at, self._clear_at)
        self._clear_at = self.free_at + gap_s
        self.paced_at = max(max(self.paced_at, begins_at) + gap_s, self.free_at)
        self.used.add(size_bytes, begins_at)
        return self.free_at
