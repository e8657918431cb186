"""One end of the line: both directions, and the faults that are injected into them."""

from protocol.congestion.pacer import Pacer
from protocol.demultiplexer import Delivered, Demultiplexer
from protocol.emulator.emulated_path import EmulatedPath
from protocol.emulator.faults import Faults
from protocol.events import EventLog
from protocol.multiplexer import Multiplexer


class Connection:
    """Datagrams in and out on one side; frames, sound and the receiver's verdicts on the other."""

    def __init__(
        self,
        pacer: Pacer,
        *,
        auto_rate: bool,
        max_delay_s: float,
        sends: bool,
        receives: bool,
        faults: Faults,
        events: EventLog,
    ) -> None:
        self.demux = Demultiplexer(receives, pacer.header_bytes, events)
        self.mux = Multiplexer(pacer, auto_rate, max_delay_s, self.demux, events)
        self._inward = EmulatedPath(faults, "in", pacer.header_bytes, events)
        self._outward = EmulatedPath(faults, "out", pacer.header_bytes, events)
        self._return = self._inward if sends else self._outward
        self.set_faults(faults)

    @property
    def has_delivered(self) -> bool:
        """Whether the far end has all the video, as far as this one can know."""
        return self.mux.window.delivered

    def set_faults(self, faults: Faults) -> None:
        self._inward.faults = self._outward.faults = faults
        self._return.dead = faults.dead_return

    def receive(self, datagram: bytes, now: float) -> None:
        self._inward.put(datagram, now)

    def read(self, now: float) -> Delivered:
        """Return what has come through."""
        delivered = Delivered()
        for datagram, arrived_at in self._inward.take(now):
            for report in self.demux.open(datagram, arrived_at, delivered):
                self.mux.hear(report, arrived_at)
        return delivered

    def write(self, now: float) -> list[bytes]:
        """Return the datagrams to hand to the transport now."""
        while departure := self.mux.send(now):
            self._outward.put(*departure)
        return [datagram for datagram, _ in self._outward.take(now)]

    def deadline(self, now: float) -> float:
        return min(self._inward.deadline(), self._outward.deadline(), self.mux.deadline(now))
