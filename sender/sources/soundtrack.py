"""A file's sound as gapless mono blocks, in step with its pictures."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from av.audio.frame import AudioFrame
from av.audio.resampler import AudioResampler

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples, silence
from sender.sources.reader import Reader
from sender.sources.source import Sound
from sender.sources.timing import Timeline, is_join

JITTER_S = 0.04  # stamps that are off by less than this mean "next"


class Soundtrack:
    """The sound of one pass through a file. Where the file has none, there is silence."""

    def __init__(self, reader: Reader, timeline: Timeline) -> None:
        self._reader = reader
        self._timeline = timeline
        self._position = _next_block(timeline.end_s)  # positions count samples from time 0
        self._decoded_to: int | None = None
        self._pieces: deque[tuple[int, Samples]] = deque()
        self._mixer = Downmixer()

    def before(self, time_s: float) -> Iterator[Sound]:
        """Yield the blocks that start before `time_s`, and have not been given yet."""
        while self._reader.has_sound and self._position < _next_block(time_s):
            start, end = self._position, self._position + FRAME_SAMPLES
            self._decode_to(end)
            block = silence()
            for at, samples in self._pieces:
                low, high = max(at, start), min(at + len(samples), end)
                if low < high:
                    block[low - start : high - start] = samples[low - at : high - at]
            while self._pieces and self._pieces[0][0] + len(self._pieces[0][1]) <= end:
                self._pieces.popleft()
            self._position = end
            yield Sound(block, start / SAMPLE_RATE)

    def _decode_to(self, end: int) -> None:
        while self._decoded_to is None or self._decoded_to < end:
            frames = self._reader.sound()
            if frames is None:
                return
            for frame in frames:
                start, samples = self._place(frame), self._mixer.convert(frame)
                self._decoded_to = start + len(samples)
                if self._decoded_to > self._position:
                    self._pieces.append((start, samples))

    def _place(self, frame: AudioFrame) -> int:
        expected = self._position if self._decoded_to is None else self._decoded_to
        if frame.time is None:
            return expected
        stamped = round((frame.time + self._timeline.offset_s) * SAMPLE_RATE)
        step_s = (stamped - expected) / SAMPLE_RATE
        follows = abs(step_s) < JITTER_S or is_join(step_s, self._reader.splicing)
        return expected if follows and self._decoded_to is not None else stamped


class Downmixer:
    """Turns any sound into 48 kHz mono."""

    def __init__(self) -> None:
        self._kind: tuple[str, str, int] | None = None
        self._resampler = _resampler()

    def convert(self, frame: AudioFrame) -> Samples:
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if kind != self._kind:  # broadcasts change between stereo and surround
            self._kind, self._resampler = kind, _resampler()
        frame.pts = None
        parts = [part.to_ndarray()[0] for part in self._resampler.resample(frame)]
        return np.concatenate([silence(0), *parts], dtype=np.int16)


def _resampler() -> AudioResampler:
    return AudioResampler("s16", "mono", SAMPLE_RATE)


def _next_block(time_s: float) -> int:
    """Return the position of the first block that starts at or after `time_s`."""
    return -(-round(time_s * SAMPLE_RATE) // FRAME_SAMPLES) * FRAME_SAMPLES
