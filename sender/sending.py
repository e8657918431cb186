"""The sending state machine: pictures in, frames into the line's buffer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from codec_ext.coder import FULL_EFFORT, MIN_LIMIT_BYTES, FrameEncoder, Plan
from codec_ext.format import Format, load_coder
from codec_ext.frame import CodedFrame
from codec_ext.memory import TABLES, Snapshot
from codec_ext.picture import Picture, size_of
from protocol.envelope import USUAL_BYTES, Envelope
from protocol.events import Event, EventLog
from protocol.messages import Demand, Reading
from protocol.outgoing import Outgoing
from protocol.pieces import MAX_FRAME_BYTES, PIECE_BYTES
from protocol.wire import WRAP
from sender.feedback import BufferFeedback
from sender.recovery import Cure, Recovery

_ROTATION_S = 1.5  # every band is refreshed in this time
_FIRST_SILENCE_S = 1.0  # the return direction counts as dead after this, if nothing ever came
_SILENCE_S = 3.0  # and after this otherwise
_RESERVE_S_PER_LOSS = 1.2  # 5% loss keeps 60 ms of the buffer free, ...
_MOST_RESERVE = 0.5  # ... and none more than this part of it


@dataclass(slots=True)
class Encoding:
    """The coding of one frame. Only `run` touches the coder, and it may be on any thread."""

    encoder: FrameEncoder
    picture: Picture
    plan: Plan
    frame: CodedFrame  # still without payload
    envelope: Envelope  # still without content and parities
    restore: Snapshot | None
    upset_seed: int | None
    snapshot: Snapshot | None = None

    def run(self) -> None:
        memory = self.encoder.memory
        if self.upset_seed is not None:
            memory.upset(self.upset_seed)
        if self.restore:
            memory.restore(self.restore)
        if self.frame.memory_set:
            memory.wipe(range(memory.regions))
        elif self.envelope.wiped:
            memory.wipe(self.envelope.wiped)
        payload = self.encoder.encode(np.ascontiguousarray(self.picture), self.plan)
        self.frame = replace(self.frame, payload=payload)
        self.snapshot = memory.snapshot()
        self.envelope = replace(
            self.envelope,
            coded=self.frame.pack(),
            parity=self.snapshot.parity,
            region_parities=self.snapshot.parities if self.plan.isolated else (),
        )


class VideoSender:
    """Decides for each picture whether and how it is coded, and what mends the far memories."""

    def __init__(
        self,
        outgoing: Outgoing,
        format_for: Callable[[int, int], Format],
        fps: float,
        threads: int,
        events: EventLog,
    ) -> None:
        self.effort = FULL_EFFORT
        self.upset_seed: int | None = None  # damage the memories before the next frame
        self.is_busy = False
        self._outgoing = outgoing
        self._format_for = format_for
        self._fps = fps
        self._max_delay_s = outgoing.outbox.buffer.max_delay_s
        self._threads = threads
        self._events = events
        self._recovery = Recovery()
        self._stream: tuple[Format, FrameEncoder, BufferFeedback] | None = None
        self._is_new = True  # no frame of this format has gone yet
        self._stamp_ms = -WRAP
        self._rate_bps = 0.0
        self._band, self._band_at = 0, -math.inf

    def occupancy(self, now: float) -> float:
        """Return how full the buffer is, from 0 to 1."""
        return min(self._outgoing.budget(now).backlog_s / self._max_delay_s, 1)

    def hear(self, checkpoint: int, demand: Demand | None) -> None:
        """Take the receiver's verdict."""
        self._recovery.confirm(checkpoint)
        if demand and not self._outgoing.outbox.blind:
            self._recovery.hear(demand, self._stamp_ms)

    def start(self, picture: Picture, captured_at: float, now: float) -> Encoding | None:
        """Return the coding that is to be done, or None to skip the picture."""
        if self.is_busy:
            return None
        stream_format, encoder, feedback = self._stream_for(picture)
        self._check_stream(now)
        blind = self._outgoing.outbox.blind
        overhead_bytes = PIECE_BYTES + USUAL_BYTES + 1
        if blind or self._recovery.needed:
            listed = encoder.memory.regions + 4 if blind else self._recovery.damaged_regions + 1
            overhead_bytes += len(stream_format.pack()) + 2 * listed
        plan = self._plan(feedback, overhead_bytes, now)
        if plan is None:
            return None
        self._stamp_ms = max(round(captured_at * 1000), self._stamp_ms + 1)
        frame = CodedFrame(b"", plan.mode, isolated=blind)
        envelope, restore = Envelope(self._stamp_ms, 0, b""), None
        if self._recovery.needed:
            base = self._begin(self._recovery.cure(self._stamp_ms), now).base
            if base is None:
                frame = replace(frame, memory_set=True, format=stream_format)
            else:
                envelope = replace(envelope, go_back=True, wiped=base.damaged)
                restore = base.snapshot
        keep = 0
        if blind:
            bands = self._rotate(encoder.memory.regions - 1, now)
            envelope = replace(envelope, wiped=(TABLES, *envelope.wiped, *bands))
            frame = replace(frame, format=stream_format) if bands else frame
        else:
            keep = self._recovery.next_checkpoint(now, self._outgoing.path.round_trip_s)
        envelope = replace(envelope, keep=keep, base=self._recovery.base_number)
        upset_seed, self.upset_seed = self.upset_seed, None
        self.is_busy = True
        return Encoding(encoder, picture, plan, frame, envelope, restore, upset_seed)

    def finish(self, job: Encoding, now: float) -> None:
        assert self._stream and job.snapshot, "the job has not run"
        self.is_busy = False
        self._stream[2].record(len(job.frame.payload))
        if job.envelope.keep:
            self._recovery.keep(job.envelope.keep, job.snapshot)
        self._outgoing.outbox.buffer.add(job.envelope.pack(), now)
        self._outgoing.reading = Reading(
            round(self._outgoing.line.rate_bps),
            round(100 * self.occupancy(now)),
            min(max(round(100 * self._fps), 1), WRAP - 1),
        )

    def _stream_for(self, picture: Picture) -> tuple[Format, FrameEncoder, BufferFeedback]:
        width, height = size_of(picture)
        if not self._stream or (self._stream[0].width, self._stream[0].height) != (width, height):
            stream_format = self._format_for(width, height)
            coder = load_coder(stream_format.coder)
            encoder = coder.make_encoder(width, height, stream_format.options, self._threads)
            feedback = BufferFeedback(width, height, self._fps, self._max_delay_s)
            self._stream = stream_format, encoder, feedback
            self._recovery.forget()
            self._is_new = True
        return self._stream

    def _check_stream(self, now: float) -> None:
        """Give up on what is under way if it cannot reach the receiver in time."""
        outbox, rate_bps = self._outgoing.outbox, self._outgoing.line.rate_bps
        heard_at, was_blind = self._outgoing.heard_at, outbox.blind
        outbox.blind = now >= (_FIRST_SILENCE_S if heard_at is None else heard_at + _SILENCE_S)
        too_full = rate_bps < self._rate_bps and self.occupancy(now) >= 1
        self._rate_bps = rate_bps
        if too_full or (not outbox.blind and (was_blind or outbox.is_hopeless(now, rate_bps))):
            self._recovery.needed = True
        if self._recovery.needed and not self._is_new:
            outbox.restart()

    def _plan(self, feedback: BufferFeedback, overhead_bytes: int, now: float) -> Plan | None:
        budget = self._outgoing.budget(now)
        occupancy_bits = max(budget.video_bps * self._max_delay_s - 8 * budget.free_bytes, 0)
        plan = feedback.plan(budget.video_bps, occupancy_bits, overhead_bytes)
        if plan is None:
            return None
        # Mending a loss takes time, which a shorter wait in the buffer gives back.
        reserve_s = min(
            self._outgoing.path.loss * _RESERVE_S_PER_LOSS, self._max_delay_s * _MOST_RESERVE
        )
        modest_bytes = plan.limit_bytes - int(reserve_s * budget.video_bps / 8)
        modest_bytes = max(modest_bytes, plan.share_bytes // 2, MIN_LIMIT_BYTES)
        return replace(
            plan,
            limit_bytes=min(plan.limit_bytes, modest_bytes, MAX_FRAME_BYTES - overhead_bytes),
            isolated=self._outgoing.outbox.blind,
            effort=self.effort,
        )

    def _begin(self, cure: Cure, now: float) -> Cure:
        if not self._is_new:
            self._events.note(cure.event, now)
        self._is_new = False
        return cure

    def _rotate(self, bands: int, now: float) -> list[int]:
        """Return the regions whose turn it is."""
        period_s = _ROTATION_S / bands
        self._band_at = max(self._band_at, now - max(2 / self._fps, period_s))
        regions: list[int] = []
        while self._band_at <= now and len(regions) < bands:
            self._band_at += period_s
            self._band = self._band % bands + 1
            regions.append(self._band)
        self._events.note(Event.ROTATION, now, len(regions))
        return regions
