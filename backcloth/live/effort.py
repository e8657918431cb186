"""Fits the encoder's work to the CPU: a higher effort where there is time, a lower one and then
a smaller picture where there is not."""

from codec_ext.coder import FULL_EFFORT, HIGH_EFFORT
from sender.rate_control.resolution import SCALES
from sender.sending import Workload

_LADDER = (
    *(Workload(effort=1, scale_step=step) for step in range(len(SCALES) - 1, 0, -1)),
    *(Workload(effort) for effort in range(HIGH_EFFORT + 1)),
)
_NORMAL = _LADDER.index(Workload(FULL_EFFORT))

# Load is the time that coding a frame takes, as a part of the time that it may take.
_TOO_HIGH = 0.9
_LOW_ENOUGH = 0.4
_WORST = 2.0  # one stall of the machine must not count as a slow CPU
_HIGH_EFFORT_S = 0.020  # what a frame may take at that effort, since it all adds to the delay
_HIGH_EFFORT_COST = 3.5  # over the normal effort
_SMOOTHING = 0.1
_FIRST_PATIENCE_S = 2.0
_LAST_PATIENCE_S = 64.0


class EffortGovernor:
    """Each fall doubles the wait before the next rise, so the effort does not swing."""

    def __init__(self, fps: float) -> None:
        self._rung = _NORMAL
        self._frame_s = 1 / fps
        self._load = _LOW_ENOUGH
        self._easy_s = 0.0
        self._patience_s = _FIRST_PATIENCE_S

    @property
    def workload(self) -> Workload:
        return _LADDER[self._rung]

    def record(self, coding_s: float) -> None:
        """Learn how long a frame took by the clock, waits for the CPU included."""
        high_s = min(_HIGH_EFFORT_S, self._frame_s / 1.5)
        allowed_s = high_s if self._rung > _NORMAL else self._frame_s
        self._load += _SMOOTHING * (min(coding_s / allowed_s, _WORST) - self._load)
        easy = _LOW_ENOUGH
        if self._rung == _NORMAL:
            easy = _TOO_HIGH * high_s / allowed_s / _HIGH_EFFORT_COST
        self._easy_s = self._easy_s + self._frame_s if self._load < easy else 0.0
        if self._load > _TOO_HIGH and self._rung > 0:
            self._patience_s = min(2 * self._patience_s, _LAST_PATIENCE_S)
            self._change(-1)
        elif self._easy_s > self._patience_s and self._rung < len(_LADDER) - 1:
            self._change(+1)

    def _change(self, by: int) -> None:
        self._rung += by
        self._load, self._easy_s = _LOW_ENOUGH, 0.0
