"""One end of the line: both directions, and the faults that are injected into them."""

from protocol.channel import Channel
from protocol.events import EventLog
from protocol.faults import Faults
from protocol.incoming import Delivered, Incoming
from protocol.line import Line
from protocol.outgoing import Outgoing


class Link:
    """Datagrams in and out on one side; frames, sound and the receiver's verdicts on the other."""

    def __init__(
        self,
        line: Line,
        *,
        auto_rate: bool,
        max_delay_s: float,
        sends: bool,
        receives: bool,
        faults: Faults,
        events: EventLog,
    ) -> None:
        self.incoming = Incoming(receives, line.header_bytes, events)
        self.outgoing = Outgoing(line, auto_rate, max_delay_s, self.incoming, events)
        self._inward = Channel(faults, "in", line.header_bytes, events)
        self._outward = Channel(faults, "out", line.header_bytes, events)
        self._return = self._inward if sends else self._outward
        self.set_faults(faults)

    @property
    def has_delivered(self) -> bool:
        """Whether the far end has all the video, as far as this one can know."""
        return self.outgoing.outbox.delivered

    def set_faults(self, faults: Faults) -> None:
        self._inward.faults = self._outward.faults = faults
        self._return.dead = faults.dead_return

    def receive(self, datagram: bytes, now: float) -> None:
        self._inward.put(datagram, now)

    def read(self, now: float) -> Delivered:
        """Return what has come through."""
        delivered = Delivered()
        for datagram, arrived_at in self._inward.take(now):
            for report in self.incoming.open(datagram, arrived_at, delivered):
                self.outgoing.hear(report, arrived_at)
        return delivered

    def write(self, now: float) -> list[bytes]:
        """Return the datagrams to hand to the transport now."""
        while departure := self.outgoing.send(now):
            self._outward.put(*departure)
        return [datagram for datagram, _ in self._outward.take(now)]

    def deadline(self, now: float) -> float:
        return min(self._inward.deadline(), self._outward.deadline(), self.outgoing.deadline(now))
