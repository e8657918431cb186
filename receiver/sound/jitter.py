"""The jitter buffer: frames wait here for their turn, and it learns how long they must."""

import bisect
import math
from collections import deque

from protocol.sound.payload import SoundPayload
from protocol.sound.samples import FRAME_S, Samples
from receiver.sound.decoder import OpusDecoder

TimedSound = tuple[Samples, float]  # one frame, and when the far end captured it

_MAX_FRAMES = 250  # 5 s
_MAX_CONCEALED = 5  # in a row; libopus has faded to nothing by then
# Both clocks start with the call, so a time that is further off than this is not a true one.
_MAX_SKEW_S = 5.0
_MAX_DRIFT = 1e-3


class Ceiling:
    """The value that all but a few of the last `count` stayed under."""

    def __init__(self, count: int, share: float) -> None:
        self._share = share
        self._by_age: deque[float] = deque(maxlen=count)
        self._by_size: list[float] = []

    def add(self, value: float) -> None:
        if len(self._by_age) == self._by_age.maxlen:
            del self._by_size[bisect.bisect_left(self._by_size, self._by_age[0])]
        self._by_age.append(value)
        bisect.insort(self._by_size, value)

    @property
    def value(self) -> float:
        return self._by_size[int(len(self._by_size) * self._share)] if self._by_size else -math.inf


class JitterBuffer:
    """Gives frames in order, each once, and conceals those that have not come."""

    def __init__(self) -> None:
        self.arrived_at = -math.inf
        # From capture on the far clock to arrival on ours, for each payload's oldest frame:
        # so the wait covers the copies of a frame exactly while the sender sends copies.
        self.transit_s = Ceiling(150, 0.97)
        self._decoder = OpusDecoder()
        self._frames: dict[int, bytes] = {}
        self._number = 0  # no frame before this one is wanted
        self._missing = _MAX_CONCEALED
        self._decoded: deque[TimedSound] = deque(maxlen=_MAX_FRAMES)

    def add(self, data: bytes, arrived_at: float) -> bool:
        """Return False for a payload that is malformed, or whose time cannot be true."""
        try:
            payload = SoundPayload.parse(data)
        except ValueError:
            return False
        transit_s = arrived_at - payload.first * FRAME_S
        if abs(transit_s) > _MAX_SKEW_S + _MAX_DRIFT * arrived_at:
            return False
        self.arrived_at = arrived_at
        self.transit_s.add(transit_s)
        for number, frame in enumerate(payload.frames, payload.first):
            if number >= self._number and len(self._frames) < _MAX_FRAMES:
                self._frames.setdefault(number, frame)
        return True

    @property
    def flowing(self) -> bool:
        """False before the first frame, and in a gap too long to conceal."""
        return self._missing < _MAX_CONCEALED

    @property
    def ready(self) -> bool:
        """Whether `pop` would give a real frame."""
        return self._next_number() in self._frames

    @property
    def next_time(self) -> float:
        """When the frame that `pop` gives was captured. Infinite if there is nothing to give."""
        return self._next_number() * FRAME_S if self.flowing or self._frames else math.inf

    def pop(self) -> Samples:
        number = self._next_number()
        if frame := self._frames.pop(number, None):
            samples = self._decoder.decode(frame)
            self._missing = 0
        else:
            samples = self._decoder.conceal()
            self._missing += 1
        self._number = number + 1
        self._decoded.append((samples, number * FRAME_S))
        return samples

    def stall(self) -> Samples:
        """Fill one frame's time without moving on."""
        return self._decoder.conceal()

    def pass_until(self, captured_at: float) -> None:
        """Decode the frames before that time for the recording alone."""
        while self.next_time < captured_at:
            self.pop()

    def take_decoded(self) -> list[TimedSound]:
        """Return what was popped since the last call, on the far end's time and unspliced."""
        decoded = list(self._decoded)
        self._decoded.clear()
        return decoded

    def _next_number(self) -> int:
        return self._number if self.flowing else min(self._frames, default=self._number)
