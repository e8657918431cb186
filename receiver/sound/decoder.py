"""Opus frames to samples, with concealment."""

import av
import numpy as np

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples, silence


class OpusDecoder:
    """Gives one frame of samples for every call, whatever it is given."""

    def __init__(self) -> None:
        # Not FFmpeg's own "opus", which falls silent where libopus conceals.
        self._codec = av.CodecContext.create("libopus", "r")
        assert isinstance(self._codec, av.AudioCodecContext)
        self._codec.sample_rate = SAMPLE_RATE
        self._codec.layout = "mono"
        self._empty_frame: bytes | None = None

    def decode(self, data: bytes) -> Samples:
        samples = self._try(data)
        if samples is None:
            return self.conceal()
        self._empty_frame = data[:1]
        return samples

    def conceal(self) -> Samples:
        """Continue the sound through a missing frame, fading it out.

        PyAV has no call for this, but libopus does it for a packet that is only a mode byte.
        """
        samples = self._try(self._empty_frame) if self._empty_frame else None
        return silence() if samples is None else samples

    def _try(self, data: bytes) -> Samples | None:
        try:
            frames = self._codec.decode(av.Packet(data))
        except av.FFmpegError:
            return None
        if len(frames) != 1 or frames[0].samples != FRAME_SAMPLES:
            return None
        return np.asarray(frames[0].to_ndarray()[0], np.int16)
