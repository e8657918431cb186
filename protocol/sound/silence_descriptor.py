"""The frame that is sent in place of a pause: the room's noise, as a level in each of 13 bands.

It does the job of RFC 3389's comfort noise payload, with bands in place of a prediction filter.
"""

import numpy as np
from numpy.typing import NDArray

from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, Samples

Spectrum = NDArray[np.float64]  # the mean square of the samples, by band

_EDGES_HZ = (50, 150, 300, 500, 750, 1000, 1400, 2000, 2800, 4000, 5600, 8000, 12_000, 20_000)
EDGE_BINS = np.round(np.array(_EDGES_HZ) * FRAME_S).astype(int)  # in one frame's transform
BAND_BINS = np.diff(EDGE_BINS)
LEAST_POWER = 1e-4  # far below one step of a sample

_MARKER = b"\xff"  # as Opus's first byte it would mean stereo, which is never sent
_STEPS_PER_DECADE = 20  # half decibels
_WINDOW = np.sqrt(2) * np.sin(np.pi * (np.arange(FRAME_SAMPLES) + 0.5) / FRAME_SAMPLES)


def spectrum_of(frame: Samples) -> Spectrum:
    bins = np.fft.rfft((frame - frame.mean()) * _WINDOW, norm="forward")[: EDGE_BINS[-1]]
    return np.add.reduceat(2 * np.abs(bins) ** 2, EDGE_BINS[:-1]) + LEAST_POWER


def pack(noise: Spectrum) -> bytes:
    steps = np.round(_STEPS_PER_DECADE * np.log10(noise / LEAST_POWER))
    return _MARKER + steps.clip(0, 255).astype(np.uint8).tobytes()


def parse(frame: bytes) -> Spectrum | None:
    """Return None for a frame that is not a silence descriptor."""
    if not frame.startswith(_MARKER) or len(frame) != 1 + len(BAND_BINS):
        return None
    return LEAST_POWER * 10 ** (np.frombuffer(frame[1:], np.uint8) / _STEPS_PER_DECADE)
