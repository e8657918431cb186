"""The sound's jitter buffer: frames wait here for their turn, and gaps between them are filled."""

import math
from collections import deque

from protocol.sound import silence_descriptor
from protocol.sound.payload import SoundPayload
from protocol.sound.samples import FRAME_S, Samples, TimedSound, silence
from receiver.sound.comfort_noise import ComfortNoise
from receiver.sound.decoder import OpusDecoder
from receiver.sound.delay_quantile import DelayQuantile

_MAX_FRAMES = 250  # 5 s
_MAX_CONCEALED = 5  # in a row; libopus has faded to nothing by then
_MAX_FILLED = 100  # in a row; after 2 s with no frame at all, the far end is muted or gone
# Both clocks start with the call, so a time that is further ahead than this is not a true one.
_MAX_SKEW_S = 5.0
_MAX_DRIFT = 1e-3


class JitterBuffer:
    """Gives frames in order, each once. A frame is wanted until a later one has been given."""

    def __init__(self) -> None:
        # From capture on the far clock to arrival on ours, for each payload's oldest frame:
        # so the wait covers the copies of a frame exactly while the sender sends copies.
        self.transit = DelayQuantile()
        self.last_transit_s = -math.inf
        self.voice_arrived_at = -math.inf
        self.paused = False  # the last frame given was a silence descriptor
        self._decoder = OpusDecoder()
        self._noise = ComfortNoise()
        self._frames: dict[int, bytes] = {}
        self._last_given = -2 * _MAX_FILLED
        self._fillers: list[Samples] = []  # since then
        self._decoded: deque[TimedSound] = deque(maxlen=_MAX_FRAMES + _MAX_FILLED)

    def add(self, data: bytes, arrived_at: float) -> bool:
        """Return False for a payload that is malformed, or whose time cannot be true."""
        try:
            payload = SoundPayload.parse(data)
        except ValueError:
            return False
        transit_s = arrived_at - payload.first * FRAME_S
        if abs(transit_s) > _MAX_SKEW_S + _MAX_DRIFT * arrived_at:
            return False
        self.transit.add(transit_s, arrived_at)
        self.last_transit_s = transit_s
        if silence_descriptor.parse(payload.frames[0]) is None:
            self.voice_arrived_at = arrived_at
        for number, frame in enumerate(payload.frames, payload.first):
            if number > self._last_given and len(self._frames) < _MAX_FRAMES:
                self._frames.setdefault(number, frame)
        return True

    @property
    def next_time(self) -> float:
        """When the frame that `pop` gives was captured. Infinite if none waits."""
        return min(self._frames, default=math.inf) * FRAME_S

    @property
    def is_continuous(self) -> bool:
        """Whether that frame carries on from the sound last given."""
        return self._last_given + 1 in self._frames and not self._fillers

    def pop(self) -> Samples:
        """Decode the oldest frame that waits."""
        number = min(self._frames)
        missing = range(self._last_given + 1, number)
        if len(missing) <= _MAX_FILLED:
            while len(self._fillers) < len(missing):
                self.fill()
            self._decoded += zip(self._fillers, (n * FRAME_S for n in missing), strict=False)
        frame = self._frames.pop(number)
        noise = silence_descriptor.parse(frame)
        if noise is not None:
            self._noise.set_spectrum(noise, gradually=self.paused)
        self.paused, self._last_given, self._fillers = noise is not None, number, []
        samples = self._noise.next_frame() if self.paused else self._decoder.decode(frame)
        self._decoded.append((samples, number * FRAME_S))
        return samples

    def fill(self) -> Samples:
        """Fill a frame's time without moving on: concealment, then comfort noise, then silence."""
        if len(self._fillers) >= _MAX_FILLED:
            return silence()
        concealing = not self.paused and len(self._fillers) < _MAX_CONCEALED
        self._fillers.append(self._decoder.conceal() if concealing else self._noise.next_frame())
        return self._fillers[-1]

    def pass_until(self, captured_at: float) -> None:
        """Decode the frames before that time for the recording alone."""
        while self.next_time < captured_at:
            self.pop()

    def take_decoded(self) -> list[TimedSound]:
        """Return what was popped since the last call, gaps filled, on the far end's time."""
        decoded = list(self._decoded)
        self._decoded.clear()
        return decoded
