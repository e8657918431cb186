"""The coding of one frame, with whatever recovery asks to be done to the memories first."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from codec_ext.coder import FrameEncoder, Plan
from codec_ext.format import Format
from codec_ext.frame import CodedFrame
from codec_ext.geometry import Size
from codec_ext.memory import TABLES, Snapshot
from codec_ext.picture import Picture, size_of
from protocol.wire.envelope import Envelope
from sender.recovery import RecoveryPoint


@dataclass(slots=True)
class Encoding:
    """Only `run` touches the coder, and it may be on any thread."""

    format: Format
    encoder: FrameEncoder
    picture: Picture
    scale: Callable[[Picture, Size], Picture]
    plan: Plan
    stamp_ms: int
    number: int  # counts the skipped pictures too
    recovery: RecoveryPoint | None
    bands: tuple[int, ...]  # whose turn it is in the intra refresh
    keep: int
    base: int
    upset_seed: int | None
    predecessor: FrameEncoder | None  # of another size, whose last picture this one starts from
    # What `run` makes:
    envelope: Envelope = field(init=False)
    snapshot: Snapshot = field(init=False)
    payload_bytes: int = field(init=False)

    def run(self) -> None:
        memory, plan = self.encoder.memory, self.plan
        checkpoint = self.recovery.base if self.recovery else None
        memory_set = self.recovery is not None and checkpoint is None
        wiped = (TABLES, *self.bands) if plan.isolated else ()
        if self.upset_seed is not None:
            memory.upset(self.upset_seed)
        if checkpoint:
            memory.restore(checkpoint.snapshot)
            wiped += checkpoint.damaged
        if memory_set or wiped:
            memory.wipe(range(memory.regions) if memory_set else wiped)
        if self.predecessor:
            self.encoder.prime(self.predecessor.picture())

        coded_size = self.format.width, self.format.height
        picture = np.ascontiguousarray(self.scale(self.picture, coded_size))
        payload = self.encoder.encode(picture, plan)

        stream_format = self.format if memory_set or self.bands else None
        is_scaled = stream_format and size_of(self.picture) != coded_size
        self.payload_bytes = len(payload)
        self.snapshot = memory.snapshot()
        self.envelope = Envelope(
            self.stamp_ms,
            self.snapshot.parity,
            CodedFrame.planned(payload, plan, memory_set, stream_format).pack(),
            number=self.number,
            keep=self.keep,
            base=self.base,
            go_back=checkpoint is not None,
            wiped=wiped,
            region_parities=self.snapshot.parities if plan.isolated else (),
            shown_size=size_of(self.picture) if is_scaled else None,
            primed=self.predecessor is not None,
        )
