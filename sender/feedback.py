"""Buffer feedback: occupancy picks the step, then subsample mode, field drop and skipping."""

import math

from codec_ext.coder import MAX_STEP, MIN_LIMIT_BYTES, Mode, Plan

# Past these steps the next mode comes in. It stays until the step is _HYSTERESIS below its mark.
_MODE_MARKS = (0.0, 48.0, 52.0)
_HYSTERESIS = 3.0
_SKIP_MARK = 58.0


class BufferFeedback:
    """Plans each frame from the buffer's occupancy. The caller owns the buffer and its clock."""

    def __init__(self, width: int, height: int, fps: float, max_delay_s: float) -> None:
        self._samples = width * height
        self._fps = fps
        self._max_delay_s = max_delay_s
        self._pressure: float | None = None
        self._mode = Mode.NORMAL
        self._frames = 0
        self._tight = 0

    def plan(self, rate_bps: float, occupancy_bits: float, overhead_bytes: int = 0) -> Plan | None:
        capacity_bits = rate_bps * self._max_delay_s
        self._limit = limit_bytes = int((capacity_bits - occupancy_bits) / 8) - overhead_bytes
        self._share_bytes = max(rate_bps / self._fps / 8 - overhead_bytes, MIN_LIMIT_BYTES)
        self._waiting = occupancy_bits / 8
        if self._pressure is None:
            self._pressure = 13.3 - 4.5 * math.log2(self._share_bytes * 8 / self._samples)
        self._fullness = fullness = occupancy_bits / capacity_bits
        step = min(max(self._pressure + 7.81 * (fullness - 0.369), 0), MAX_STEP)
        if self._mode < Mode.FIELD_DROP and step > _MODE_MARKS[self._mode + 1] + 0:
            self._mode = Mode(self._mode + 1)
        elif self._mode > Mode.NORMAL and step < _MODE_MARKS[self._mode] + 0 - _HYSTERESIS:
            self._mode = Mode(self._mode - 1)
        if limit_bytes < MIN_LIMIT_BYTES or (step > _SKIP_MARK and fullness > 0.3):
            return None
        return Plan(self._mode, step, int(self._share_bytes), limit_bytes)

    def record(self, payload_bytes: int) -> None:
        """Learn from the size of the frame that was planned last."""
        assert self._pressure is not None
        self._frames += 1
        idle = max(1 - (self._waiting + payload_bytes) / self._share_bytes, 0)
        filled = payload_bytes / self._limit
        self._tight = self._tight + 1 if filled > 0.85 else 0
        change = 0.323 * min(payload_bytes / self._share_bytes - 1, 5)
        change += 0.799 * (self._fullness - 0.369 * (1 - self._share_bytes / (self._limit + self._waiting) * 1))
        change += 2.5 * max(filled - 0.6, 0) - 0.951 * idle
        change *= 1 + 3.44 / (1 + self._frames / 15)
        if self._tight > 1:
            change += 3
        self._pressure = min(max(self._pressure + change, 0), MAX_STEP)
