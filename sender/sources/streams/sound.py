"""A live stream's sound, placed on the real clock beside its pictures."""

import math
from collections import deque

import numpy as np
from av.audio.frame import AudioFrame

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples, silence
from sender.sources.soundtrack import JITTER_S, Downmixer
from sender.sources.timing import is_join

_WINDOW_S = 1.5  # longer than a muxer holds sound back, to fill a packet
_LONGEST_COUNTED_GAP_S = 0.4
_MOST_LATE_S, _MOST_BATCHED_S = 0.2, 0.7  # later sound would only make the far end wait
_MOST_SKEW_S = 0.25  # between the transits of sound and pictures that share a clock


class Transit:
    """From a stream's clock to ours: the least that a packet has taken of late.

    A stall hardly ages the window, so the backlog that follows it is seen to be old.
    """

    def __init__(self) -> None:
        self._rising: deque[tuple[float, float]] = deque()  # when by the window's clock, how long
        self._window_s = 0.0
        self._stamp_s = self._arrived_at = -math.inf

    @property
    def least_s(self) -> float:
        return self._rising[0][1] if self._rising else math.inf

    def note(self, stamp_s: float, arrived_at: float) -> None:
        if is_join(stamp_s - self._stamp_s, splicing=True):
            self._rising.clear()
        self._window_s += min(arrived_at - self._arrived_at, _LONGEST_COUNTED_GAP_S)
        self._stamp_s, self._arrived_at = stamp_s, arrived_at
        transit_s = arrived_at - stamp_s
        while self._rising and self._rising[-1][1] >= transit_s:
            self._rising.pop()
        self._rising.append((self._window_s, transit_s))
        while self._rising[0][0] < self._window_s - _WINDOW_S:
            self._rising.popleft()


class LiveSound:
    """Keeps sound in step by its timestamps where they are credible, and else by its arrival."""

    def __init__(self, batched: bool) -> None:
        """`batched` is for a transport stream, which holds sound back to fill its packets."""
        self._most_late_s = _MOST_BATCHED_S if batched else _MOST_LATE_S
        self.picture_transit = Transit()
        self._transit = Transit()
        self._mixer = Downmixer()
        self._pending = silence(0)
        self._end_s = 0.0  # of what has been decoded, on the stream's clock

    def blocks(self, frame: AudioFrame, arrived_at: float) -> list[tuple[Samples, float]]:
        """Return the blocks that are now complete, each with when it was captured."""
        if frame.time is not None and abs(frame.time - self._end_s) > JITTER_S:
            self._end_s, self._pending = frame.time, silence(0)
        samples = self._mixer.convert(frame)
        self._end_s += len(samples) / SAMPLE_RATE
        self._transit.note(self._end_s, arrived_at)
        own_s, shared_s = self._transit.least_s, self.picture_transit.least_s
        if arrived_at - self._end_s - own_s > self._most_late_s:
            self._pending = silence(0)
            return []
        transit_s = shared_s if abs(shared_s - own_s) < _MOST_SKEW_S else own_s

        joined = np.concatenate((self._pending, samples))
        start_at = self._end_s + transit_s - len(joined) / SAMPLE_RATE
        starts = range(0, len(joined) - FRAME_SAMPLES + 1, FRAME_SAMPLES)
        self._pending = joined[len(starts) * FRAME_SAMPLES :]
        return [(joined[at : at + FRAME_SAMPLES], start_at + at / SAMPLE_RATE) for at in starts]
