"""One end of a call, with no I/O. A live call and the simulation drive the same object.

All times are seconds on the call's clock, which each end starts at 0 when the ends connect.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from backcloth.core.scaling import scale
from backcloth.core.statistics import SKIP, Tally, delays_since, mode_name
from codec_ext.coder import OptionValue
from codec_ext.format import Format
from codec_ext.picture import Picture
from protocol.congestion.filters import RateMeter
from protocol.connection import Connection
from protocol.demultiplexer import ArrivedSound
from protocol.emulator.faults import Faults
from protocol.events import Event
from receiver.receiving import Decoding, Shown, VideoReceiver
from sender.encoding import Encoding
from sender.sending import VideoSender, Workload

Job = Encoding | Decoding


@dataclass(frozen=True)
class Setup:
    """What a station is told before the call."""

    rate_bps: float  # the ceiling, if `auto_rate`
    auto_rate: bool = False
    max_delay_s: float = 0.2
    fps: float = 30
    coder: str = "hybrid"
    options: Mapping[str, OptionValue] = field(default_factory=dict)
    threads: int = 1
    header_bytes: int = 42  # what the transport adds over IPv4
    faults: Faults = field(default_factory=Faults)  # hit what it sends and what it gets


@dataclass(frozen=True, slots=True)
class Output:
    datagrams: list[bytes]
    pictures: list[Shown]
    sounds: list[ArrivedSound]


@dataclass(frozen=True, slots=True)
class Gauge:
    """The state of one direction's video."""

    rate_bps: float
    line_bps: float  # in use
    occupancy: float  # 0 to 1
    mode: str
    fps: float
    loss: float


@dataclass(frozen=True, slots=True)
class Status:
    rate_bps: float  # of this end's line, after following the path
    ceiling_bps: float
    loss: float  # of what this end sends, by chance
    rtt_s: float
    silence_s: float
    sent: Gauge | None
    received: Gauge | None
    latency_s: float | None
    in_sync: bool | None


class Station:
    """Call `poll` after any input and at `deadline`. Only a job's `run` may leave the thread."""

    def __init__(self, setup: Setup, sends: bool, receives: bool, tally: Tally | None = None):
        self.inspect = False  # whether pictures come with the background memory
        self.tally = tally = tally or Tally()
        tally.sends |= sends
        tally.receives |= receives
        self._setup = setup
        self._connection = connection = Connection(
            setup.rate_bps,
            header_bytes=setup.header_bytes,
            auto_rate=setup.auto_rate,
            max_delay_s=setup.max_delay_s,
            sends=sends,
            receives=receives,
            faults=setup.faults,
            events=tally.events,
        )
        self._sender = self._receiver = None
        if sends:
            self._sender = VideoSender(
                connection.mux,
                partial(Format, setup.coder, options=setup.options),
                scale,
                setup.fps,
                setup.threads,
                tally.events,
            )
        if receives:
            self._receiver = VideoReceiver(
                connection.demux, connection.mux.path, setup.options, scale, tally.events
            )
        self._upsets = sorted(setup.faults.upsets)
        self._now = 0.0
        self._counted = 0.0, 0, 0  # time, bytes out and bytes in that the tally has
        self._sent_mode = SKIP
        self._last_shown: tuple[Shown, float] | None = None

    @property
    def settled(self) -> bool:
        """Whether all that was captured here has been delivered, and all that came is shown."""
        sent = not self._sender or (
            not self._sender.is_busy and self._connection.has_delivered(self._now)
        )
        return sent and (not self._receiver or self._receiver.is_idle)

    def set_rate(self, rate_bps: float) -> None:
        self._connection.mux.set_rate(rate_bps)

    def set_packet_size(self, header_bytes: int, max_bytes: int) -> None:
        """Follow the transport: what it adds to a datagram, and the largest that passes."""
        self._connection.mux.set_packet_size(header_bytes, max_bytes)

    def forget_path(self, now: float) -> None:
        """The transport has moved to another route, whose rate and delay are unknown."""
        self._connection.mux.controller.forget_path(now)

    def set_faults(self, faults: Faults) -> None:
        self._connection.set_faults(faults)
        self._upsets = sorted(at for at in faults.upsets if at > self._now)

    def upset(self) -> None:
        """Damage the receiver's memories. An end that only sends damages its own instead."""
        events = self.tally.events
        if victim := self._receiver or self._sender:
            victim.upset(abs(self._setup.faults.seed) * 1000 + events.counts[Event.UPSET])
            events.note(Event.UPSET, self._now)

    def hold_pictures(self, offset_s: float | None) -> None:
        """Show no picture before its `captured_at` plus this, so that it matches the sound."""
        if self._receiver:
            self._receiver.jitter_buffer.hold(offset_s)

    def receive(self, datagram: bytes, now: float) -> None:
        self._connection.receive(datagram, now)

    def send_sound(self, payload: bytes, now: float) -> None:
        self._connection.mux.add_sound(payload, now)

    def start_encoding(
        self, picture: Picture, captured_at: float, now: float, workload: Workload | None = None
    ) -> Encoding | None:
        """Return a job to `run` and then `finish`, or None if the picture is skipped."""
        assert self._sender, "this station does not send"
        job = self._sender.start(picture, captured_at, workload or Workload(), now)
        self._sent_mode = mode_name(job.plan.mode if job else None)
        self.tally.captured[self._sent_mode] += 1
        return job

    def start_decoding(self, now: float) -> Job | None:
        """Return a job to `run` and then `finish`, if a frame waits and no other job is out."""
        return self._receiver.start(self.inspect, now) if self._receiver else None

    def finish(self, job: Job, now: float) -> None:
        if isinstance(job, Encoding):
            assert self._sender
            self._sender.finish(job, now)
        else:
            assert self._receiver
            self._receiver.finish(job, now)
            self.tally.in_sync = bool(self._receiver.in_sync)
            self.tally.refreshes += job.is_refresh

    def poll(self, now: float) -> Output:
        self._now = now
        while self._upsets and self._upsets[0] <= now:
            del self._upsets[0]
            self.upset()
        delivered = self._connection.read(now)
        if self._sender and delivered.checkpoint is not None:
            self._sender.on_verdict(delivered.checkpoint, delivered.demand)
        pictures = []
        if self._receiver:
            for frame in delivered.frames:
                self._receiver.add(frame, now)
            pictures = self._receiver.take(now)
        for shown in pictures:
            self._count_shown(shown, now)
            self._last_shown = shown, now
        datagrams = self._connection.write(now)
        self._count_traffic(now)
        return Output(datagrams, pictures, delivered.sounds)

    def deadline(self) -> float:
        """Return when to poll next if nothing comes first. It may be in the past."""
        showing_at = self._receiver.jitter_buffer.deadline() if self._receiver else math.inf
        return max(
            min(self._connection.deadline(self._now), showing_at, *self._upsets[:1]), self._now
        )

    def status(self, now: float) -> Status:
        demux, mux = self._connection.demux, self._connection.mux
        rate_bps, loss, sent, received = (
            mux.controller.rate_bps,
            mux.controller.measured_loss,
            None,
            None,
        )
        if self._sender:
            occupancy = self._sender.occupancy(now)
            used_bps = _in_use_bps(mux.pacer.used, rate_bps, now)
            sent = Gauge(rate_bps, used_bps, occupancy, self._sent_mode, self._setup.fps, loss)
        shown = self._last_shown[0] if self._last_shown else None
        if report := demux.sender_report:
            received = Gauge(
                report.rate_bps,
                _in_use_bps(demux.used, report.rate_bps, now),
                report.occupancy_percent / 100,
                mode_name(shown.mode if shown else None),
                report.fps_hundredths / 100,
                demux.arrivals.loss.value,
            )
        return Status(
            rate_bps=rate_bps,
            ceiling_bps=mux.controller.ceiling_bps,
            loss=loss,
            rtt_s=mux.path.rtt_s,
            silence_s=now - (demux.heard_at or 0),
            sent=sent,
            received=received,
            latency_s=shown.latency_s if shown else None,
            in_sync=self._receiver.in_sync if self._receiver else None,
        )

    def _count_shown(self, shown: Shown, now: float) -> None:
        before, before_at = self._last_shown or (shown, now)
        report = self._connection.demux.sender_report
        fps = report.fps_hundredths / 100 if report else self._setup.fps
        self.tally.add_shown(shown, now - before_at)
        self.tally.add_delays(delays_since(before, shown, fps))

    def _count_traffic(self, now: float) -> None:
        mux = self._connection.mux
        totals = max(now, mux.pacer.free_at), mux.path.sent_bytes
        received_bytes = self._connection.demux.total_bytes
        self.tally.duration_s += totals[0] - self._counted[0]
        self.tally.sent_bytes += totals[1] - self._counted[1]
        self.tally.received_bytes += received_bytes - self._counted[2]
        self._counted = *totals, received_bytes


def _in_use_bps(meter: RateMeter, rate_bps: float, now: float) -> float:
    """A meter takes each packet all at once, so just after one it reads more than the line has."""
    return min(meter.mean_bps(now), rate_bps)
