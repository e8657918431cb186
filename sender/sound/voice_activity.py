"""Tells sound that must be sent from the steady noise of a room.

The test is the likelihood ratio of Sohn, Kim and Sung (A statistical model-based voice activity
detection, 1999), by bands. The noise is the quietest stretch of the last seconds. In doubt it
sends: a false alarm costs a few packets, and a miss the start of a word.
"""

from collections import deque

import numpy as np

from protocol.sound.samples import Samples
from protocol.sound.silence_descriptor import BAND_BINS, Spectrum, spectrum_of

_STRETCH_FRAMES = 10
_STRETCHES = 25  # 5 s
_LEAST_STRETCHES = 3  # a call may begin in the middle of a word
_MARGIN = 4.0  # real noise swells by this much, and the quietest stretch is below its mean
_THRESHOLD = 4.0  # of the log likelihood ratio
_WEIGHTS = np.minimum(BAND_BINS, 8)  # or a slight swell in a wide band would decide
# Sound with a band louder than this is never noise, however steady: -40 dB of full scale, so that
# music and tones are sent. Hum and rumble, in the lowest band, may be 10 dB louder.
_LOUDEST_NOISE = 32_768**2 * np.r_[1e-3, np.full(len(BAND_BINS) - 1, 1e-4)]
_INAUDIBLE = 32_768**2 * 3e-8  # -75 dB in one band
# Each active frame earns some hangover, which carries the weak ends of words. A click earns little.
_HANGOVER_EARNED, _MAX_HANGOVER = 4, 12  # frames


class VoiceActivityDetector:
    def __init__(self) -> None:
        self._recent: deque[Spectrum] = deque(maxlen=_STRETCH_FRAMES)
        self._stretches: deque[tuple[float, Spectrum]] = deque(maxlen=_STRETCHES)  # by loudness
        self._floor = np.zeros(len(BAND_BINS))
        self._count = 0
        self._hangover = 0
        self._quiet: deque[Spectrum] = deque(maxlen=2 * _STRETCH_FRAMES)

    @property
    def noise(self) -> Spectrum:
        """Of the last frames in which nothing was heard. There must have been one."""
        return np.asarray(np.mean(self._quiet, axis=0))

    def is_active(self, frame: Samples) -> bool:
        spectrum = spectrum_of(frame)
        ratios = np.maximum(spectrum / (_MARGIN * self._floor + _INAUDIBLE), 1)
        heard = _WEIGHTS @ (ratios - 1 - np.log(ratios)) > _THRESHOLD
        self._track_floor(spectrum)
        if heard:
            self._hangover = min(self._hangover + _HANGOVER_EARNED, _MAX_HANGOVER)
            return True
        self._quiet.append(spectrum)
        self._hangover = max(self._hangover - 1, 0)
        return self._hangover > 0

    def _track_floor(self, spectrum: Spectrum) -> None:
        self._recent.append(spectrum)
        self._count += 1
        if self._count % _STRETCH_FRAMES == 0:
            mean = np.mean(self._recent, axis=0)
            self._stretches.append((np.log(mean).sum(), mean))
            _, quietest = min(self._stretches, key=lambda stretch: stretch[0])
            is_noise = len(self._stretches) >= _LEAST_STRETCHES and all(quietest <= _LOUDEST_NOISE)
            self._floor = quietest * is_noise
