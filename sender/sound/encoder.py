"""Samples to Opus frames."""

import av
import numpy as np

from protocol.sound.payload import MAX_FRAME_BYTES
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE, Samples

LOOKAHEAD_S = 0.0065  # by which Opus delays what it is given

_WIDEBAND_UP_TO_BPS = 20_000  # as RFC 7587 advises; left alone, libopus spreads 16k over 20 kHz
# A new encoder is first given the last 7.5 ms, or its empty look-ahead would be heard as a hole.
# Given more, it would predict from sound that the decoder does not hold.
_PRIMER = np.clip((np.arange(FRAME_SAMPLES) - 600) / 48, 0, 1)


class OpusEncoder:
    """PyAV cannot change the bit rate of an open encoder, so each rate opens a new one."""

    def __init__(self) -> None:
        self._codec: av.AudioCodecContext | None = None
        self._last: Samples | None = None

    def encode(self, samples: Samples, rate_bps: int) -> bytes:
        if self._codec is None or self._codec.bit_rate != rate_bps:
            self._codec = _open(rate_bps)
            if self._last is not None:
                _encode(self._codec, (self._last * _PRIMER).astype(np.int16))
        self._last = samples
        data = _encode(self._codec, samples)
        # Three times the highest rate's mean. The first byte alone asks the decoder to conceal.
        return data if len(data) <= MAX_FRAME_BYTES else data[:1]


def _open(rate_bps: int) -> av.AudioCodecContext:
    codec = av.CodecContext.create("libopus", "w")
    assert isinstance(codec, av.AudioCodecContext)
    codec.sample_rate = SAMPLE_RATE
    codec.layout = "mono"
    codec.format = "s16"
    codec.bit_rate = rate_bps
    codec.options = {
        "application": "voip",
        "frame_duration": f"{FRAME_S * 1000:.0f}",
        "vbr": "constrained",
        "cutoff": "8000" if rate_bps <= _WIDEBAND_UP_TO_BPS else "0",
    }
    return codec


def _encode(codec: av.AudioCodecContext, samples: Samples) -> bytes:
    frame = av.AudioFrame.from_ndarray(samples[None], format="s16", layout="mono")
    frame.sample_rate = SAMPLE_RATE
    (packet,) = codec.encode(frame)
    return bytes(packet)
