"""Two links joined, with made-up frames that keep the line full."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from protocol.connection import Connection
from protocol.emulator.bottleneck import Bottleneck
from protocol.emulator.faults import Faults
from protocol.events import Event, EventLog


@dataclass
class Run:
    """The far end's clock is `offset_s` ahead."""

    rate_bps: float
    faults: Faults = field(default_factory=Faults)
    auto_rate: bool = False
    offset_s: float = 0.0

    def __post_init__(self):
        self.events = EventLog()
        self.near, self.far = (
            self._connection(Faults(), sends=True),
            self._connection(self.faults, sends=False),
        )
        self.now = 0.0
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
            self.now = max(min(self.near.deadline(self.now), far_at, capture_at), self.now)
            if self.now >= capture_at:
                self._capture()
                if sound:
                    mux.add_sound(len(self.captured_at).to_bytes(4) + sound, self.now)
            self._exchange()
        return self

    def _capture(self):
        mux = self.near.mux
        if mux.is_hopeless(self.now):
            mux.window.restart()
        budget = mux.budget(self.now)
        size = max(int((0.08 - budget.backlog_s) * budget.video_bps / 8), 4)
        mux.window.buffer.add(len(self.captured_at).to_bytes(size), self.now)
        self.captured_at.append(self.now)
        self.rates.append(mux.controller.rate_bps)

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


@pytest.mark.parametrize("rate_bps", [24_000, 384_000, 3_000_000])
def test_no_stretch_of_time_holds_more_than_the_rate(rate_bps):
    run = Run(rate_bps, Faults(loss=0.1, burst=2, ber=1e-4, delay_s=0.02)).until(3, b"s" * 20)
    times, sizes = np.array(run.packets).T
    assert all(np.diff(times, prepend=0) >= sizes * 8 / rate_bps - 1e-9)
    assert max(sizes) <= 1256
    assert run.used_bps(0, 3) > 0.9 * rate_bps


def test_a_clean_line_needs_no_repair_and_little_framing():
    run = Run(384_000, Faults(delay_s=0.025)).until(4)
    assert not run.events.counts
    assert run.near.mux.budget(run.now).video_bps > 0.94 * 384_000


@pytest.mark.parametrize(
    ("faults", "repair"),
    [
        (Faults(delay_s=0.025, loss=0.05), Event.RESENT),
        (Faults(delay_s=0.3, loss=0.02), Event.RECOVERED),
        (Faults(delay_s=0.025, ber=1e-3), Event.CORRECTED),
        (Faults(delay_s=0.025, jitter_s=0.025, duplicate=0.2), Event.DUPLICATED),
    ],
)
def test_every_frame_arrives_once_and_in_order(faults, repair):
    run = Run(384_000, faults).until(6)
    assert [number for number, _ in run.frames][:125] == list(range(125))
    assert max(run.latencies_s(run.frames)) < faults.delay_s + 0.4
    assert run.events.counts[repair]


def test_sound_goes_ahead_of_video_in_the_same_packets():
    run = Run(64_000, Faults(duplicate=0.3)).until(6, sound=bytes(40))
    assert [number for number, _ in run.sounds][:140] == list(range(140))
    assert max(run.latencies_s(run.sounds)) < 0.13
    assert np.mean(run.latencies_s(run.sounds)) < np.mean(run.latencies_s(run.frames)) - 0.02
    assert len(run.packets) <= len(run.sounds)


def test_loss_round_trip_and_clock_offset_are_measured():
    run = Run(384_000, Faults(delay_s=0.04, loss=0.1), offset_s=1.5).until(10)
    path = run.near.mux.path
    assert run.near.mux.controller.loss == pytest.approx(0.1, abs=0.04)
    assert path.rtt_s == pytest.approx(0.08, abs=0.005)
    assert path.clock_offset_s == pytest.approx(1.5, abs=0.002)
    assert run.far.mux.path.clock_offset_s == pytest.approx(-1.5, abs=0.002)


@pytest.mark.parametrize("queue_s", [0.02, 0.2, 10])
def test_a_path_that_slows_is_followed_down_and_up(queue_s):
    run = Run(1_000_000, Faults(delay_s=0.025)).until(2)
    run.far.set_faults(Faults(delay_s=0.025, bottleneck=Bottleneck(200_000, queue_s=queue_s)))
    run.until(10).far.set_faults(Faults(delay_s=0.025))
    run.until(25)
    assert np.quantile(run.latencies_s(run.frames, since_s=5), 0.99) < 0.4
    assert run.used_bps(6, 10) > 140_000
    assert run.used_bps(24, 25) > 800_000


@pytest.mark.parametrize("path_bps", [100_000, 1_500_000])
def test_auto_finds_the_rate(path_bps):
    path = Faults(delay_s=0.025, bottleneck=Bottleneck(path_bps))
    run = Run(20_000_000, path, auto_rate=True).until(12)
    assert 0.75 * path_bps < run.used_bps(6, 12) < 1.05 * path_bps
    assert max(run.latencies_s(run.frames, since_s=6)) < 0.4


@pytest.mark.parametrize(
    "faults", [Faults(loss=0.2), Faults(loss=0.2, burst=4), Faults(jitter_s=0.05)]
)
def test_chance_faults_lower_the_rate_only_for_short_trials(faults):
    rates = Run(384_000, faults).until(20).rates
    assert np.median(rates) == 384_000
    assert np.mean(rates) > 0.93 * 384_000


@pytest.mark.parametrize("faults", [Faults(delay_s=0.3), Faults(loss=0.55)])
def test_the_rate_comes_back_when_lowering_it_does_not_help(faults):
    run = Run(384_000).until(1)
    run.far.set_faults(faults)
    assert np.median(run.until(8).rates[-50:]) == 384_000


def test_every_counter_wraps():
    """A short buffer makes small packets, so that 65536 of them go by soon."""
    run = Run(1_000_000, Faults(delay_s=0.005, loss=0.001))
    run.near.mux.window.buffer.max_delay_s = 0.002
    run.until(90)
    assert len(run.packets) > 66_000
    assert [number for number, _ in run.frames] == list(range(len(run.frames)))
    assert run.frames[-1][1] > 89.9
    assert min(run.rates) == 1_000_000
