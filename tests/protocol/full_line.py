"""Two connections joined, with made-up frames that keep the line full."""

from dataclasses import dataclass, field

from protocol.connection import Connection
from protocol.emulator.faults import Faults
from protocol.events import EventLog


@dataclass
class Run:
    """The far end's clock is `offset_s` ahead."""

    rate_bps: float
    faults: Faults = field(default_factory=Faults)
    auto_rate: bool = False
    offset_s: float = 0.0
    most_bytes: int = 1 << 20  # of a frame: a still scene needs few

    def __post_init__(self):
        self.events = EventLog()
        self.near, self.far = (
            self._connection(Faults(), sends=True),
            self._connection(self.faults, sends=False),
        )
        self.now, self.sent = 0.0, []
        self.captured_at, self.frames, self.sounds, self.packets, self.rates = [], [], [], [], []

    def _connection(self, faults, sends):
        return Connection(
            self.rate_bps,
            header_bytes=56,
            auto_rate=self.auto_rate,
            max_delay_s=0.2,
            sends=sends,
            receives=not sends,
            faults=faults,
            events=self.events,
        )

    def until(self, end_s, sound=b""):
        mux = self.near.mux
        while self.now < end_s:
            capture_at = len(self.captured_at) / 25
            far_at = self.far.deadline(self.now + self.offset_s) - self.offset_s + 1e-9
            due_at = min(self.near.deadline(self.now), far_at, capture_at, end_s)
            self.now = max(due_at, self.now)
            if self.now >= capture_at:
                self._capture()
                if sound:
                    mux.add_sound(len(self.captured_at).to_bytes(4) + sound, self.now)
            self._exchange()
        return self

    def _capture(self):
        mux = self.near.mux
        self.captured_at.append(self.now)
        self.rates.append(mux.controller.rate_bps)
        if mux.is_stalled(self.now):
            return
        if mux.is_hopeless(self.now):
            mux.window.restart()
        budget = mux.budget(self.now)
        aim_s = min(0.07 + 3000 / budget.video_bps, 0.19)
        size = max(int((aim_s - budget.backlog_s) * budget.video_bps / 8), 4)
        size = min(size, self.most_bytes)
        if mux.is_window_full(self.now) and budget.free_bytes:
            size = budget.free_bytes
        if budget.free_bytes < size and not mux.is_idle(self.now):
            return
        self.sent.append(len(self.captured_at) - 1)
        mux.window.buffer.add((len(self.captured_at) - 1).to_bytes(size), self.now)

    def _exchange(self):
        now, far_now = self.now, self.now + self.offset_s
        for datagram in self.near.write(now):
            self.packets.append((now, len(datagram) + 56))
            self.far.receive(datagram, far_now)
        delivered = self.far.read(far_now)
        self.frames += [(int.from_bytes(frame.data), now) for frame in delivered.frames]
        self.sounds += [(int.from_bytes(each.payload[:4]) - 1, now) for each in delivered.sounds]
        for datagram in self.far.write(far_now):
            self.near.receive(datagram, now)
        self.near.read(now)

    def latencies_s(self, arrivals, since_s=0):
        return [at - self.captured_at[n] for n, at in arrivals if self.captured_at[n] >= since_s]

    def used_bps(self, start_s, end_s):
        return (
            8 * sum(size for at, size in self.packets if start_s <= at < end_s) / (end_s - start_s)
        )
