"""Sound as 48 kHz mono samples, and the way to make it a little longer or shorter unheard."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Samples = NDArray[np.int16]
TimedSound = tuple[Samples, float]  # and when the first of them was captured

SAMPLE_RATE = 48_000
FRAME_SAMPLES = 960
FRAME_S = FRAME_SAMPLES / SAMPLE_RATE

_OVERLAP = 240  # 5 ms
_SHORTEST_PERIOD = 120  # a voice at 400 Hz; the longest that a frame holds is one at 67 Hz
_DECIMATION = 4  # pitch needs no more than 12 kHz
_LIKENESS = 0.9  # the correlation above which a splice is not heard
_QUIET_LEVEL = 100  # -50 dB of full scale
_FADE = np.linspace(0, 1, _OVERLAP, dtype=np.float32)


def silence(count: int = FRAME_SAMPLES) -> Samples:
    return np.zeros(count, np.int16)


def splice(frame: Samples, longer: bool, force: bool = False) -> Samples:
    """Repeat or remove one period of the voice, which changes the length and not the pitch.

    A loud frame with no clear period comes back as it is, unless `force` is set.
    """
    if len(frame) < FRAME_SAMPLES:
        return frame
    period, unheard = _find_period(frame[:FRAME_SAMPLES])
    if not (unheard or force):
        return frame
    early, late = frame[:_OVERLAP], frame[period : period + _OVERLAP]
    if longer:
        return np.concatenate((frame[:period], _cross_fade(late, early), frame[_OVERLAP:]))
    return np.concatenate((_cross_fade(early, late), frame[period + _OVERLAP :]))


def _find_period(frame: Samples) -> tuple[int, bool]:
    """Return the shift at which the frame best matches its start, and whether that is well."""
    coarse = frame.reshape(-1, _DECIMATION).mean(axis=1)
    if coarse.std() < _QUIET_LEVEL:
        return FRAME_SAMPLES // 2, True
    windows = sliding_window_view(coarse, _OVERLAP // _DECIMATION)
    norms = np.linalg.norm(windows, axis=1) + 1
    first = _SHORTEST_PERIOD // _DECIMATION
    likeness = ((windows * windows[0]).sum(axis=1) / (norms * norms[0]))[first:]
    best = int(likeness.argmax())
    return (first + best) * _DECIMATION, bool(likeness[best] >= _LIKENESS)


def _cross_fade(old: Samples, new: Samples) -> Samples:
    return (old * (1 - _FADE) + new * _FADE).astype(np.int16)
