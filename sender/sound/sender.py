"""The sending half of the sound path, with discontinuous transmission (DTX)."""

from collections import deque

from protocol.sound import silence_descriptor
from protocol.sound.payload import MAX_FRAMES, MAX_PAYLOAD_BYTES, SoundPayload
from protocol.sound.samples import Samples
from sender.sound.encoder import LOOKAHEAD_S, OpusEncoder
from sender.sound.framer import Framer
from sender.sound.plan import SoundPlan
from sender.sound.voice_activity import VoiceActivityDetector

_DESCRIPTOR_INTERVAL = 25  # frames


class SoundSender:
    """Codes timed samples with Opus, and packs the frames. In a pause it only describes the noise.

    The encoder runs through a pause too, so that the frames just before a word can go with it.
    """

    def __init__(self) -> None:
        self._framer = Framer()
        self._detector = VoiceActivityDetector()
        self._encoder = OpusEncoder()
        self._frames: deque[bytes] = deque(maxlen=MAX_FRAMES)  # the newest, without a gap
        self._unsent: list[bool] = []  # whether each of the frames not yet packed is active
        self._next_number = 0
        self._describe_from = 0  # the first frame number that a descriptor may have

    def add(self, samples: Samples, captured_at: float, plan: SoundPlan) -> list[bytes]:
        """Take samples whose first was captured at that time, and return payloads to send."""
        payloads = []
        for number, frame in self._framer.cut(samples, captured_at - LOOKAHEAD_S):
            if number != self._next_number:
                self._frames.clear()
                self._unsent.clear()
                self._encoder = OpusEncoder()  # the old one holds sound from before the gap
            self._next_number = number + 1
            self._frames.append(self._encoder.encode(frame, plan.opus_bps))
            self._unsent.append(self._detector.is_active(frame))
            if len(self._unsent) >= plan.frames:
                count = min(len(self._unsent) + plan.frames * plan.copies, len(self._frames))
                payloads += [self._pack(count)] if any(self._unsent) else self._describe(count)
                self._unsent.clear()
        return payloads

    def _pack(self, count: int) -> bytes:
        self._describe_from = self._next_number
        data = SoundPayload(self._next_number - count, tuple(self._frames)[-count:]).pack()
        return data if len(data) <= MAX_PAYLOAD_BYTES else self._pack(count - 1)

    def _describe(self, count: int) -> list[bytes]:
        """A descriptor is as old as a payload's first frame, so the far end keeps its delay."""
        number = self._next_number - count
        if number < self._describe_from:
            return []
        self._describe_from = number + _DESCRIPTOR_INTERVAL
        self._framer.take_up_drift()
        return [SoundPayload(number, (silence_descriptor.pack(self._detector.noise),)).pack()]
