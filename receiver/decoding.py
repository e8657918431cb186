"""The receiver's memories: it decodes frames against them, checks parity and keeps checkpoints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec_ext.block_map import origins_of
from codec_ext.coder import FrameDecoder, Mode, OptionValue, Origin
from codec_ext.errors import StreamError
from codec_ext.format import Format
from codec_ext.frame import CodedFrame
from codec_ext.geometry import Size
from codec_ext.memory import Snapshot
from codec_ext.picture import Picture, check_size, grey_picture, planes_of, size_of
from protocol.wire.envelope import MAX_CHECKPOINTS, Envelope
from protocol.wire.fields import WRAP
from protocol.wire.messages import MAX_DEMAND_REGIONS, Demand


@dataclass(frozen=True)
class Decoded:
    """A picture whose memories passed the parity check."""

    picture: Picture
    mode: Mode
    whole: bool  # or else the bands that failed it hold what they showed before
    background_share: float
    background: Picture | None  # only if asked for
    origins: NDArray[np.uint8]


class Memories:
    """After a failure, no frame is decoded until one comes that does not rest on it."""

    def __init__(
        self, own_options: Mapping[str, OptionValue], scale: Callable[[Picture, Size], Picture]
    ) -> None:
        self._scale = scale
        self._shown_size: Size | None = None
        self._own_options = own_options
        self.in_sync: bool | None = None  # the last parity check agreed
        self.demand: Demand | None = None
        self.refreshes = 0
        self._format: Format | None = None
        self._decoder: FrameDecoder | None = None
        self._checkpoints: dict[int, Snapshot] = {}  # oldest first
        self._last_picture: Picture | None = None

    @property
    def checkpoint(self) -> int:
        """The number of the newest one, or 0."""
        return next(reversed(self._checkpoints), 0)

    def upset(self, seed: int) -> None:
        """Damage the memories, and every copy of them."""
        if self._decoder is None:
            return
        memory = self._decoder.memory
        present = memory.snapshot()
        for number, snapshot in self._checkpoints.items():
            memory.restore(snapshot)
            memory.upset(seed)
            self._checkpoints[number] = memory.snapshot()
        memory.restore(present)
        memory.upset(seed)

    def is_useless(self, envelope: Envelope) -> bool:
        """Return whether a frame rests on one that has failed, and so is not to be decoded."""
        try:
            return bool(self.demand) and _rests_on_last(CodedFrame.unpack(envelope.coded), envelope)
        except StreamError:
            return False  # `decode` reports it

    def decode(self, envelope: Envelope, after_gap: bool, inspect: bool) -> Decoded | None:
        """Return what may be shown of a frame. StreamError: it cannot be read at all."""
        try:
            frame = CodedFrame.unpack(envelope.coded)
            if after_gap and _rests_on_last(frame, envelope):
                self._fail(envelope)
                return None
            decoder = self._prepare(frame, envelope)
            if decoder is None:
                self._fail(envelope)
                return None
            picture = decoder.decode(frame.payload, frame.mode, frame.isolated)
        except StreamError:
            self.in_sync = False
            self._fail(envelope)
            raise
        checked = self._check(decoder, picture, envelope)
        if checked is None:
            return None
        self._last_picture = checked
        origins = decoder.origins()
        used = origins_of(origins)
        share = np.mean(used == Origin.BACKGROUND) + np.mean(used == Origin.BLEND) / 2
        background = decoder.background() if inspect else None
        if size := self._shown_size:
            checked = self._scale(checked, size)
            background = None if background is None else self._scale(background, size)
        return Decoded(checked, frame.mode, bool(self.in_sync), float(share), background, origins)

    def _prepare(self, frame: CodedFrame, envelope: Envelope) -> FrameDecoder | None:
        """Bring the memories to the state that the sender coded against, if it is here."""
        new = frame.format if frame.format != self._format else None
        self.refreshes += envelope.go_back or (frame.memory_set and not new)
        last = self._decoder.picture() if envelope.primed and self._decoder else None
        if frame.format:
            self._shown_size = _checked(envelope.shown_size)
        if new:
            self._format = new
            self._decoder = new.make_decoder(self._own_options)
            self._checkpoints.clear()
        if self._decoder is None:
            return None
        memory = self._decoder.memory
        if frame.memory_set:
            self._checkpoints.clear()
            memory.wipe(range(memory.regions))
            if last is not None:
                self._decoder.prime(last)
        elif envelope.go_back:
            if envelope.base not in self._checkpoints:
                self._checkpoints.clear()
                return None
            self._checkpoints = {envelope.base: self._checkpoints[envelope.base]}
            memory.restore(self._checkpoints[envelope.base])
        if envelope.wiped:
            memory.wipe(envelope.wiped)
        return self._decoder

    def _check(self, decoder: FrameDecoder, picture: Picture, envelope: Envelope) -> Picture | None:
        snapshot = decoder.memory.snapshot()
        right = [
            ours % WRAP == theirs
            for ours, theirs in zip(snapshot.parities, envelope.region_parities, strict=False)
        ][1:]
        self.in_sync = all(right) if right else snapshot.parity % WRAP == envelope.parity
        if self.in_sync:
            self.demand = None
            if envelope.keep:
                self._keep(envelope, snapshot)
            return picture
        self._fail(envelope)
        if not any(right):
            return None
        return _patch(self._last_picture, picture, right, decoder.memory.band_rows)

    def _keep(self, envelope: Envelope, snapshot: Snapshot) -> None:
        if envelope.base in self._checkpoints:
            while (oldest := next(iter(self._checkpoints))) != envelope.base:
                del self._checkpoints[oldest]
        self._checkpoints.pop(envelope.keep, None)
        if len(self._checkpoints) < MAX_CHECKPOINTS:
            self._checkpoints[envelope.keep] = snapshot

    def _fail(self, envelope: Envelope) -> None:
        newest = self._checkpoints.get(self.checkpoint)
        parities = newest.parities if newest and len(newest.parities) <= MAX_DEMAND_REGIONS else ()
        self.demand = Demand(envelope.stamp_ms, self.checkpoint, parities)


def _checked(size: Size | None) -> Size | None:
    try:
        if size:
            check_size(*size)
    except ValueError as error:
        raise StreamError(f"the size to show cannot be used: {error}") from None
    return size


def _rests_on_last(frame: CodedFrame, envelope: Envelope) -> bool:
    return not (frame.memory_set or envelope.go_back or frame.isolated)


def _patch(old: Picture | None, new: Picture, right: list[bool], band_rows: int) -> Picture:
    """Return the old picture with the right bands of the new one."""
    patched = grey_picture(*size_of(new)) if old is None or old.shape != new.shape else old.copy()
    rows = (band_rows, band_rows / 2, band_rows / 2)
    for target, source, height in zip(planes_of(patched), planes_of(new), rows, strict=True):
        for band in np.flatnonzero(right):
            part = slice(int(band * height), int((band + 1) * height))
            target[part] = source[part]
    return patched
