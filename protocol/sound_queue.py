"""Sound that waits for the line, and when more is expected."""

import math
from collections import deque

from protocol.sound.samples import FRAME_S
from protocol.wire.messages import MAX_SOUND_BYTES, Sound

_LONGEST_WAIT_S = 0.5
_LONGEST_INTERVAL_S = 0.15  # between the payloads of speech; after a longer one it has paused
_LATE_S = 0.002  # the next payload may be this much later than the last interval says


class SoundQueue:
    def __init__(self) -> None:
        self._waiting: deque[tuple[Sound, float]] = deque()
        self._added_at = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=4)  # a short pause lengthens up to two

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, payload: bytes, now: float) -> None:
        if len(payload) > MAX_SOUND_BYTES:
            raise ValueError(f"a packet of sound has at most {MAX_SOUND_BYTES} bytes")
        while self._waiting and self._waiting[0][1] < now - _LONGEST_WAIT_S:
            self._waiting.popleft()
        self._waiting.append((Sound(payload), now))
        if now - self._added_at < _LONGEST_INTERVAL_S:  # after a pause it will be as before
            self._intervals_s.append(now - self._added_at)
        self._added_at = now

    def interval_s(self, now: float) -> float:
        """Return the time between payloads, or infinity during a pause."""
        flows = now - self._added_at < _LONGEST_INTERVAL_S
        return max(min(self._intervals_s, default=math.inf), FRAME_S) if flows else math.inf

    def expected_in_s(self, now: float) -> float:
        """Return by when the next payload should be here."""
        interval_s = self.interval_s(now)
        left_s = self._added_at + interval_s + _LATE_S - now
        return max(left_s, 0) if left_s > -interval_s else interval_s

    def take(self, room: int, whole_room: int) -> list[Sound]:
        """Return what fits in `room` bytes. What would not fit even `whole_room` is dropped."""
        taken = []
        while self._waiting:
            sound = self._waiting[0][0]
            size = 1 + len(sound.pack())
            if size <= room:
                taken.append(sound)
                room -= size
            elif size <= whole_room:
                break
            self._waiting.popleft()
        return taken
