"""Buffer feedback: occupancy picks the step, then subsample mode, field drop and skipping."""

import math

from codec_ext.coder import MAX_STEP, MIN_LIMIT_BYTES, Mode, Plan

# Pressure is the step that the buffer asks for. Past these marks it brings in the next mode,
# and the mode stays until the pressure is _HYSTERESIS below its mark.
_MODE_MARKS = (0.0, 48.0, 52.0)
_HYSTERESIS = 3.0
_SKIP_MARK = 58.0
_AIM = 0.35  # the occupancy to steer for, as a part of the buffer


class BufferFeedback:
    """Plans each frame from the buffer's occupancy. The caller owns the buffer and its clock."""

    def __init__(self, width: int, height: int, fps: float, max_delay_s: float) -> None:
        self._samples = width * height
        self._fps = fps
        self._max_delay_s = max_delay_s
        self._pressure: float | None = None
        self._mode = Mode.NORMAL
        self._share_bytes = 1.0

    def plan(self, rate_bps: float, occupancy_bits: float, overhead_bytes: int = 0) -> Plan | None:
        """Return the plan for the next frame, or None to skip it.

        `rate_bps` drains the buffer. `overhead_bytes` is what a frame of any size adds to it.
        """
        capacity_bits = rate_bps * self._max_delay_s
        limit_bytes = int((capacity_bits - occupancy_bits) / 8) - overhead_bytes
        self._share_bytes = max(rate_bps / self._fps / 8 - overhead_bytes, MIN_LIMIT_BYTES)
        if self._pressure is None:
            self._pressure = 18 - 4.5 * math.log2(self._share_bytes * 8 / self._samples)
        fullness = occupancy_bits / capacity_bits
        self._pressure = min(max(self._pressure + 0.5 * (fullness - 0.3), 0), MAX_STEP)
        step = min(max(self._pressure + 4 * (fullness - 0.3), 0), MAX_STEP)
        if self._mode < Mode.FIELD_DROP and step > _MODE_MARKS[self._mode + 1]:
            self._mode = Mode(self._mode + 1)
        elif self._mode > Mode.NORMAL and step < _MODE_MARKS[self._mode] - _HYSTERESIS:
            self._mode = Mode(self._mode - 1)
        if limit_bytes < MIN_LIMIT_BYTES or (step > _SKIP_MARK and fullness > _AIM):
            return None
        return Plan(self._mode, step, int(self._share_bytes), limit_bytes)

    def record(self, payload_bytes: int) -> None:
        """Learn from the size of the frame that was planned last."""
        assert self._pressure is not None
        self._pressure += 0.2 * min(payload_bytes / self._share_bytes - 1, 5)
