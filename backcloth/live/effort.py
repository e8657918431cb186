"""Lowers the encoder's effort when the CPU cannot keep up, and raises it again when it can."""

from codec_ext.coder import FULL_EFFORT

# Load is the time that coding a frame takes, as a part of the time between two frames.
_TOO_HIGH = 0.9
_LOW_ENOUGH = 0.5
_WORST = 2.0  # one stall of the machine must not count as a slow CPU
_SMOOTHING = 0.1
_FIRST_PATIENCE_S = 4.0
_LAST_PATIENCE_S = 64.0


class EffortGovernor:
    """Each fall doubles the wait before the next rise, so the effort does not swing."""

    def __init__(self, fps: float) -> None:
        self.effort = FULL_EFFORT
        self._fps = fps
        self._load = _LOW_ENOUGH
        self._easy_s = 0.0
        self._patience_s = _FIRST_PATIENCE_S / 2

    def record(self, coding_s: float) -> None:
        """Learn how long a frame took by the clock, waits for the CPU included."""
        self._load += _SMOOTHING * (min(coding_s * self._fps, _WORST) - self._load)
        self._easy_s = self._easy_s + 1 / self._fps if self._load < _LOW_ENOUGH else 0.0
        if self._load > _TOO_HIGH and self.effort > 0:
            self._patience_s = min(2 * self._patience_s, _LAST_PATIENCE_S)
            self._change(-1)
        elif self._easy_s > self._patience_s and self.effort < FULL_EFFORT:
            self._change(+1)

    def _change(self, by: int) -> None:
        self.effort += by
        self._load, self._easy_s = _LOW_ENOUGH, 0.0
