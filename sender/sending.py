"""The sending state machine: pictures in, frames into the line's buffer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from codec_ext.coder import FULL_EFFORT, FrameEncoder, Plan
from codec_ext.format import Format, load_coder
from codec_ext.picture import Picture, size_of
from protocol.congestion.path_estimator import UNTRIED_S
from protocol.events import Event, EventLog
from protocol.multiplexer import Multiplexer
from protocol.wire.envelope import USUAL_BYTES
from protocol.wire.fields import WRAP
from protocol.wire.fragments import FRAGMENT_HEAD_BYTES, MAX_FRAME_BYTES
from protocol.wire.messages import Demand, SenderReport
from sender.encoding import Encoding
from sender.intra_refresh import IntraRefresh, is_return_dead
from sender.rate_control.controller import RateController
from sender.recovery import Recovery

# Mending a loss takes time, which a shorter wait in the buffer gives back. That costs the coder
# its large frames, about 0.5 dB for 60 ms.
_RESERVE_S_AT_TOTAL_LOSS = 0.2  # it goes with the root: 45 ms are kept free at 5%, 90 ms at 20%
_MOST_RESERVE = 0.45  # as a part of the buffer
_FIRST_RESERVE_S = 0.12  # it shrinks to nothing while the line is being tried


@dataclass(slots=True)
class _Stream:
    """All that goes with one picture size."""

    format: Format
    encoder: FrameEncoder
    rate_control: RateController
    rotation: IntraRefresh
    has_begun: bool = False


class VideoSender:
    """Decides for each picture whether and how it is coded, and what mends the far memories."""

    def __init__(
        self,
        mux: Multiplexer,
        format_for: Callable[[int, int], Format],
        fps: float,
        threads: int,
        events: EventLog,
    ) -> None:
        self.effort = FULL_EFFORT
        self.upset_seed: int | None = None  # damage the memories before the next frame
        self.is_busy = False
        self._mux = mux
        self._window = mux.window
        self._format_for = format_for
        self._fps = fps
        self._max_delay_s = mux.window.buffer.max_delay_s
        self._threads = threads
        self._events = events
        self._recovery = Recovery()
        self._stream: _Stream | None = None
        self._stamp_ms = -WRAP
        self._rate_bps = 0.0  # at the last picture

    def occupancy(self, now: float) -> float:
        """Return how full the buffer is, from 0 to 1."""
        return min(self._mux.budget(now).backlog_s / self._max_delay_s, 1)

    def hear(self, checkpoint: int, demand: Demand | None) -> None:
        """Take the receiver's verdict."""
        self._recovery.confirm(checkpoint)
        if demand and not self._window.blind:
            self._recovery.hear(demand, self._stamp_ms)

    def start(self, picture: Picture, captured_at: float, now: float) -> Encoding | None:
        """Return the coding that is to be done, or None to skip the picture."""
        if self.is_busy:
            return None
        stream, recovery = self._stream_for(*size_of(picture)), self._recovery
        self._check_line(now)
        if recovery.needed and stream.has_begun:
            self._window.restart()
        if (plan := self._plan(stream, now)) is None:
            return None
        self._stamp_ms = max(round(captured_at * 1000), self._stamp_ms + 1)
        cure = recovery.cure(self._stamp_ms) if recovery.needed else None
        if cure and stream.has_begun:
            self._events.note(cure.event, now)
        if plan.isolated:
            bands, keep = stream.rotation.turn(now), 0
        else:
            bands, keep = (), recovery.next_checkpoint(now, self._mux.path.rtt_s)
        self._events.note(Event.ROTATION, now, len(bands))
        upset_seed, self.upset_seed = self.upset_seed, None
        self.is_busy = stream.has_begun = True
        return Encoding(
            stream.format,
            stream.encoder,
            picture,
            plan,
            self._stamp_ms,
            cure,
            bands,
            keep,
            recovery.base_number,
            upset_seed,
        )

    def finish(self, job: Encoding, now: float) -> None:
        assert self._stream
        self.is_busy = False
        self._stream.rate_control.record(job.payload_bytes, job.encoder.coarsening)
        if job.keep:
            self._recovery.keep(job.keep, job.snapshot)
        self._window.buffer.add(job.envelope.pack(), now)
        self._mux.sender_report = SenderReport(
            round(self._mux.pacer.rate_bps),
            round(100 * self.occupancy(now)),
            min(max(round(100 * self._fps), 1), WRAP - 1),
        )

    def _stream_for(self, width: int, height: int) -> _Stream:
        stream = self._stream
        if stream is None or (stream.format.width, stream.format.height) != (width, height):
            new = self._format_for(width, height)
            encoder = load_coder(new.coder).make_encoder(width, height, new.options, self._threads)
            rate_control = RateController(width, height, self._fps, self._max_delay_s)
            rotation = IntraRefresh(encoder.memory.regions - 1, self._fps)
            self._stream = stream = _Stream(new, encoder, rate_control, rotation)
            self._recovery.forget()
        return stream

    def _check_line(self, now: float) -> None:
        """Call for a cure if what is under way cannot reach the receiver in time."""
        window, rate_bps = self._window, self._mux.pacer.rate_bps
        overfull = rate_bps < self._rate_bps and self.occupancy(now) >= 1
        self._rate_bps = rate_bps
        was_blind, window.blind = window.blind, is_return_dead(self._mux.heard_at, now)
        if overfull or (not window.blind and (was_blind or window.is_hopeless(now, rate_bps))):
            self._recovery.needed = True

    def _plan(self, stream: _Stream, now: float) -> Plan | None:
        budget, overhead_bytes = self._mux.budget(now), self._overhead_bytes(stream)
        occupancy_bits = max(budget.video_bps * self._max_delay_s - 8 * budget.free_bytes, 0)
        idle = self._mux.is_idle(now)
        reserve_s = max(
            self._mux.path.loss**0.5 * _RESERVE_S_AT_TOTAL_LOSS,
            (1 - now / UNTRIED_S) * _FIRST_RESERVE_S,
        )
        reserve_bytes = int(
            min(reserve_s, _MOST_RESERVE * self._max_delay_s) * budget.video_bps / 8
        )
        plan = stream.rate_control.plan(
            budget.video_bps, occupancy_bits, overhead_bytes, idle, reserve_bytes
        )
        if plan is None:
            return None
        limit_bytes = min(plan.limit_bytes, MAX_FRAME_BYTES - overhead_bytes)
        return replace(
            plan, limit_bytes=limit_bytes, isolated=self._window.blind, effort=self.effort
        )

    def _overhead_bytes(self, stream: _Stream) -> int:
        """Return about what the next frame takes beside the coder's own bytes."""
        usual = FRAGMENT_HEAD_BYTES + USUAL_BYTES + 1
        if self._window.blind:
            words = stream.encoder.memory.regions + 4  # the parities, and a few wiped regions
        elif self._recovery.needed:
            words = self._recovery.damaged_regions + 1
        else:
            return usual
        return usual + len(stream.format.pack()) + 2 * words
