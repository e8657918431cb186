"""The sending half of the sound path."""

from collections import deque

import av

from protocol.sound.payload import MAX_FRAME_BYTES, MAX_FRAMES, MAX_PAYLOAD_BYTES, SoundPayload
from protocol.sound.samples import FRAME_S, SAMPLE_RATE, Samples, silence
from sender.sound.framer import Framer
from sender.sound.plan import MIN_LINE_BPS, SoundPlan, plan_for

_LOOKAHEAD_S = 0.0065  # by which Opus delays what it is given
_CALM_S = 10.0  # for which the line must have been better before the plan follows it


class SoundSender:
    """Codes timed samples with Opus, and packs the frames as the line's rate and loss suggest."""

    def __init__(self) -> None:
        self.plan: SoundPlan | None = None  # None until `suit`, and while the line is too thin
        self._framer = Framer()
        self._encoder: _OpusEncoder | None = None
        self._lines: deque[tuple[float, float, float]] = deque()  # time, rate, loss
        self._frames: deque[bytes] = deque(maxlen=MAX_FRAMES)  # the newest, without a gap
        self._unsent = 0
        self._next_number = 0

    def suit(self, line_bps: float, loss: float, now: float) -> None:
        """Plan for the worst line of the last seconds: each new bit rate restarts the encoder."""
        self._lines.append((now, line_bps, loss))
        while self._lines[0][0] < now - _CALM_S:
            self._lines.popleft()
        _, rates, losses = zip(*self._lines, strict=True)
        # A dip under the thinnest line that carries sound must not silence the call.
        floor_bps = min(max(rates), MIN_LINE_BPS)
        self.plan = plan_for(max(min(rates), floor_bps), max(losses))

    def add(self, samples: Samples, captured_at: float) -> list[bytes]:
        """Take samples whose first was captured at that time, and return payloads to send."""
        plan = self.plan
        if plan is None:
            return []
        payloads = []
        for number, frame in self._framer.cut(samples, captured_at - _LOOKAHEAD_S):
            if number != self._next_number:
                self._frames.clear()
                self._unsent = 0
                self._encoder = None  # it holds the last milliseconds from before the gap
            if self._encoder is None:
                self._encoder = _OpusEncoder(plan.opus_bps)
            self._encoder = self._encoder.at_rate(plan.opus_bps)
            self._frames.append(self._encoder.encode(frame))
            self._next_number = number + 1
            self._unsent += 1
            if self._unsent >= plan.frames:
                payloads.append(self._pack(self._unsent + plan.frames * plan.copies))
                self._unsent = 0
        return payloads

    def _pack(self, count: int) -> bytes:
        frames = tuple(self._frames)[-count:]
        data = SoundPayload(self._next_number - len(frames), frames).pack()
        return data if len(data) <= MAX_PAYLOAD_BYTES else self._pack(len(frames) - 1)


class _OpusEncoder:
    """PyAV cannot change the bit rate of an open encoder, so each rate gets a new one."""

    def __init__(self, bit_rate: int) -> None:
        self._bit_rate = bit_rate
        self._last = silence()
        self._codec = av.CodecContext.create("libopus", "w")
        assert isinstance(self._codec, av.AudioCodecContext)
        self._codec.sample_rate = SAMPLE_RATE
        self._codec.layout = "mono"
        self._codec.format = "s16"
        self._codec.bit_rate = bit_rate
        self._codec.options = {
            "application": "voip",
            "frame_duration": f"{FRAME_S * 1000:.0f}",
            "vbr": "constrained",
        }

    def at_rate(self, bit_rate: int) -> "_OpusEncoder":
        if bit_rate == self._bit_rate:
            return self
        successor = _OpusEncoder(bit_rate)
        successor.encode(self._last)  # fills its look-ahead, which would be heard as a hole
        return successor

    def encode(self, samples: Samples) -> bytes:
        self._last = samples
        frame = av.AudioFrame.from_ndarray(samples[None], format="s16", layout="mono")
        frame.sample_rate = SAMPLE_RATE
        (packet,) = self._codec.encode(frame)
        data = bytes(packet)
        # Three times the highest rate's mean. The first byte alone asks the decoder to conceal.
        return data if len(data) <= MAX_FRAME_BYTES else data[:1]
