"""Buffer feedback: occupancy picks the QP, then subsample mode, field drop and skipping."""

import math

from codec_ext.coder import MAX_QP, MIN_LIMIT_BYTES, Mode, Plan

# Past its mark a mode comes in. It stays until the QP is _HYSTERESIS below the mark.
_MODE_MARKS = {Mode.SUBSAMPLE: 46.0, Mode.FIELD_DROP: 49.0}
_HYSTERESIS = 3.0
_SKIP_MARK = 58.0

_AIM = 0.32  # the occupancy to steer for, as a part of the buffer
_STEPS_PER_BUFFER = 7.2  # how far occupancy moves the QP at once

# How far each of these moves the pressure, in steps for each frame.
_PER_SHARE_TOO_MANY = 0.31
_PER_BUFFER_TOO_FULL = 1.1
_PER_SHARE_IDLE = 0.62
_PER_ROOM_CROWDED = 1.6
_PER_STEP_COARSENED = 0.3  # beyond the first four, which a boosted frame often needs
_WHEN_CUT_SHORT = 3.0


class BufferFeedback:
    """Plans each frame from the buffer's occupancy. The caller owns the buffer and its clock.

    The QP is the sum of a quick part, in proportion to the occupancy, and the pressure: a slow
    part that learns what the scene needs on this line.
    """

    def __init__(self, width: int, height: int, fps: float, max_delay_s: float) -> None:
        self._samples = width * height
        self._fps = fps
        self._max_delay_s = max_delay_s
        self._pressure: float | None = None
        self._mode = Mode.NORMAL
        self._planned: Plan | None = None
        self._waiting_bytes = 0.0
        self._frames = 0
        self._last_fill = 0.0  # the part of the buffer's room that the last frame took
        self._peak_fill = 0.0

    def plan(
        self, rate_bps: float, occupancy_bits: float, overhead_bytes: int = 0, idle: bool = False
    ) -> Plan | None:
        """Return the plan for the next frame, or None to skip it.

        `rate_bps` drains the buffer. `overhead_bytes` is what a frame of any size adds to it.
        An `idle` line always gets a frame: no wait would free what is held back for repair.
        """
        capacity_bits = rate_bps * self._max_delay_s
        limit_bytes = int((capacity_bits - occupancy_bits) / 8) - overhead_bytes
        share_bytes = max(int(rate_bps / self._fps / 8) - overhead_bytes, MIN_LIMIT_BYTES)
        if limit_bytes < MIN_LIMIT_BYTES and not idle:
            return None
        limit_bytes = max(limit_bytes, MIN_LIMIT_BYTES)
        if self._pressure is None:  # what a typical scene needs at so many bits a sample
            self._pressure = _in_range(6 - 4.5 * math.log2(8 * share_bytes / self._samples))
        fullness = occupancy_bits / capacity_bits
        qp = _in_range(self._pressure + _STEPS_PER_BUFFER * (fullness - _AIM))
        self._follow(qp)
        if qp > _SKIP_MARK and fullness > _AIM and not idle:
            return None
        self._waiting_bytes = occupancy_bits / 8
        self._planned = Plan(self._mode, qp, share_bytes, limit_bytes)
        return self._planned

    def record(self, payload_bytes: int, coarsening: float) -> None:
        """Learn from the frame that was planned last: its size, and the coder's `coarsening`."""
        plan, waiting_bytes = self._planned, self._waiting_bytes
        assert plan is not None and self._pressure is not None
        capacity_bytes = waiting_bytes + plan.limit_bytes
        aim_bytes = _AIM * (capacity_bytes - plan.share_bytes)
        fill = payload_bytes / plan.limit_bytes
        change = (
            _PER_SHARE_TOO_MANY * min(payload_bytes / plan.share_bytes - 1, 5)
            + _PER_BUFFER_TOO_FULL * (waiting_bytes - aim_bytes) / capacity_bytes
            - _PER_SHARE_IDLE * max(1 - (waiting_bytes + payload_bytes) / plan.share_bytes, 0)
            + _PER_ROOM_CROWDED * max(fill - 0.6, 0)
        )
        self._frames += 1
        change *= 1 + 2.5 / (1 + self._frames / 15)  # the first guess may be far off
        # A coder that is held back by the limit would gain nothing from a finer QP.
        self._peak_fill = max(fill, 0.9 * self._peak_fill)
        if change < 0:
            change *= min(max(2 * (1 - self._peak_fill / 1.1), 0.1), 1)
        change += _PER_STEP_COARSENED * min(max(coarsening - 4, 0), 10)
        if min(fill, self._last_fill) > 0.85:
            change += _WHEN_CUT_SHORT
        self._last_fill = fill
        self._pressure = _in_range(self._pressure + change)

    def _follow(self, qp: float) -> None:
        """Move at most one mode up or down."""
        if self._mode < Mode.FIELD_DROP and qp > _MODE_MARKS[Mode(self._mode + 1)]:
            self._mode = Mode(self._mode + 1)
        elif self._mode > Mode.NORMAL and qp < _MODE_MARKS[self._mode] - _HYSTERESIS:
            self._mode = Mode(self._mode - 1)


def _in_range(qp: float) -> float:
    return min(max(qp, 0), MAX_QP)
