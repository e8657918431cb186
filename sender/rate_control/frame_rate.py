"""The source's true frame rate: a camera halves its own in dim light."""

from collections import deque
from statistics import median

_PICTURES = 15
_MOST_FPS = 120


class FrameRate:
    """Keeps the declared `fps` for as long as the times of capture bear it out."""

    def __init__(self, fps: float) -> None:
        self.fps = fps
        self._times: deque[float] = deque(maxlen=_PICTURES)

    def add(self, captured_at: float) -> None:
        times = self._times
        times.append(captured_at)
        if len(times) == _PICTURES:  # over pairs, since frames often come unevenly in twos
            pair_s = median(times[n + 2] - times[n] for n in range(_PICTURES - 2))
            if not 0.9 < pair_s * self.fps / 2 < 1.1:
                self.fps = 2 / max(pair_s, 2 / _MOST_FPS)
