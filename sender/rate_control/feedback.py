"""Buffer feedback: the buffer's occupancy and the sizes of past frames set the QP."""

import math
from dataclasses import dataclass

from codec_ext.coder import MAX_QP

# The occupancy to steer for, as a part of the aim. It is higher where the buffer goes on beyond
# that, since a frame that overshoots does no harm there, and the line idles less.
_TARGET, _SOFT_TARGET = 0.32, 0.42
_QP_PER_BUFFER = 7.2  # how far occupancy moves the QP at once
_QP_PER_HALVING = 4.5  # of the bytes for a frame

# How far each of these moves the base QP, for each frame.
_PER_SHARE_TOO_MANY = 0.31
_PER_BUFFER_TOO_FULL = 1.1
_PER_SHARE_IDLE = 1.0
_PER_QP_COARSENED = 0.3  # beyond the first four, which a boosted frame often needs
_WHEN_CUT_SHORT = 3.0


@dataclass(frozen=True, slots=True)
class Room:
    """The buffer as one frame finds it, in bytes of the coder's own."""

    share_bytes: int  # what the line carries in the frame's time
    waiting_bytes: float
    free_bytes: int  # up to the aim
    limit_bytes: int  # up to the top

    @property
    def capacity_bytes(self) -> float:
        return self.waiting_bytes + self.free_bytes

    @property
    def target(self) -> float:
        return _SOFT_TARGET if self.limit_bytes > self.free_bytes else _TARGET

    @property
    def fullness(self) -> float:
        return self.waiting_bytes / self.capacity_bytes


class BufferFeedback:
    """A proportional and integral controller. The integral, `base_qp`, learns the scene."""

    def __init__(self, samples: int, share_bytes: float) -> None:
        # What a typical scene needs at so many bits a sample.
        self.base_qp = _in_range(6 - _QP_PER_HALVING * math.log2(8 * share_bytes / samples))
        self._frames = 0
        self._last_fill = 0.0  # the part of the buffer's room that the last frame took

    def qp_for(self, room: Room) -> float:
        return _in_range(self.base_qp + _QP_PER_BUFFER * (room.fullness - room.target))

    def scale_rate(self, factor: float) -> None:
        """Answer a change of the line's rate at once, before the buffer shows it."""
        self.base_qp = _in_range(self.base_qp - _QP_PER_HALVING * math.log2(factor))

    def record(self, room: Room, payload_bytes: int, coarsening: float) -> None:
        aim_bytes = room.target * (room.capacity_bytes - room.share_bytes)
        fill = min(payload_bytes / room.limit_bytes, 1)
        change = (
            _PER_SHARE_TOO_MANY * min(payload_bytes / room.share_bytes - 1, 5)
            + _PER_BUFFER_TOO_FULL * (room.waiting_bytes - aim_bytes) / room.capacity_bytes
            - _PER_SHARE_IDLE * max(1 - (room.waiting_bytes + payload_bytes) / room.share_bytes, 0)
        )
        self._frames += 1
        change *= 1 + 2.5 / (1 + self._frames / 15)  # the first guess may be far off
        change += _PER_QP_COARSENED * min(max(coarsening - 4, 0), 10)
        if min(fill, self._last_fill) > 0.85:
            change += _WHEN_CUT_SHORT
        self._last_fill = fill
        self.base_qp = _in_range(self.base_qp + change)


def _in_range(qp: float) -> float:
    return min(max(qp, 0), MAX_QP)
