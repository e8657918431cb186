"""Noise like the far room's, so that a pause does not sound like a dead line."""

import numpy as np

from protocol.sound.samples import FRAME_SAMPLES, Samples
from protocol.sound.silence_descriptor import BAND_BINS, EDGE_BINS, Spectrum

_SMOOTHING = 0.1  # of the way to a new descriptor's level, in each frame
_WINDOW = np.sin(np.pi * (np.arange(2 * FRAME_SAMPLES) + 0.5) / (2 * FRAME_SAMPLES))


class ComfortNoise:
    """Overlaps blocks of two frames with random phases. Silent until it has a spectrum."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._wanted = self._amplitudes = np.zeros(len(BAND_BINS))
        self._tail = np.zeros(FRAME_SAMPLES)

    def set_spectrum(self, spectrum: Spectrum, gradually: bool) -> None:
        self._wanted = np.sqrt(spectrum / (4 * BAND_BINS))  # twice the bins, on two sides
        if not gradually:
            self._amplitudes = self._wanted
            self.next_frame()

    def next_frame(self) -> Samples:
        self._amplitudes = self._amplitudes + _SMOOTHING * (self._wanted - self._amplitudes)
        bins = np.r_[np.zeros(2 * EDGE_BINS[0]), self._amplitudes.repeat(2 * BAND_BINS)]
        bins = bins * np.exp(2j * np.pi * self._random.random(len(bins)))
        block = _WINDOW * np.fft.irfft(bins, len(_WINDOW), norm="forward")
        frame, self._tail = self._tail + block[:FRAME_SAMPLES], block[FRAME_SAMPLES:]
        return np.asarray(frame.round().clip(-32_768, 32_767), np.int16)
