"""One end of the line: both directions, and the faults that are injected into them."""

from protocol.demultiplexer import Delivered, Demultiplexer
from protocol.emulator.emulated_path import EmulatedPath
from protocol.emulator.faults import Faults
from protocol.events import EventLog
from protocol.multiplexer import Multiplexer


class Connection:
    """Datagrams in and out on one side; frames, sound and the receiver's verdicts on the other."""

    def __init__(
        self,
        rate_bps: float,
        *,
        auto_rate: bool,
        max_delay_s: float,
        header_bytes: int,
        sends: bool,
        receives: bool,
        faults: Faults,
        events: EventLog,
    ) -> None:
        self.demux = Demultiplexer(receives, events)
        self.mux = Multiplexer(
            rate_bps,
            auto_rate=auto_rate,
            sends_video=sends,
            max_delay_s=max_delay_s,
            header_bytes=header_bytes,
            demux=self.demux,
            events=events,
        )
        self._inward = EmulatedPath(faults, "in", sends, events)
        self._outward = EmulatedPath(faults, "out", not sends, events)

    def has_delivered(self, now: float) -> bool:
        """Return whether the far end has all the video, as far as this one can know."""
        window = self.mux.window
        return window.is_empty or (self.mux.is_open_loop(now) and not window.has_work)

    def set_faults(self, faults: Faults) -> None:
        self._inward.set_faults(faults)
        self._outward.set_faults(faults)

    def receive(self, datagram: bytes, now: float) -> None:
        self._inward.put(datagram, self.mux.pacer.header_bytes, now)

    def read(self, now: float) -> Delivered:
        """Return what has come through."""
        delivered, header_bytes = Delivered(), self.mux.pacer.header_bytes
        for datagram, arrived_at in self._inward.take(now):
            for report in self.demux.open(datagram, header_bytes, arrived_at, delivered):
                self.mux.on_report(report, arrived_at)
        return delivered

    def write(self, now: float) -> list[bytes]:
        """Return the datagrams to hand to the transport now."""
        while departure := self.mux.send(now):
            datagram, left_at = departure
            self._outward.put(datagram, self.mux.pacer.header_bytes, left_at)
        return [datagram for datagram, _ in self._outward.take(now)]

    def deadline(self, now: float) -> float:
        return min(self._inward.deadline(), self._outward.deadline(), self.mux.deadline(now))
