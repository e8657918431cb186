"""Cuts sound into frames that keep step with the call's clock."""

import numpy as np

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples, silence, splice

# How far the samples may be from the clock, in samples, before each remedy.
_RENUMBER = SAMPLE_RATE * 12 // 1000  # over half a frame, or it would alternate
_SPLICE = SAMPLE_RATE * 20 // 1000
_BREAK = SAMPLE_RATE * 60 // 1000  # no drift does this: samples were lost, or the sound is new


class Framer:
    """Frames begin where the device's blocks do, so that none waits for the next block.

    A sound card's clock drifts against the machine's. That is taken up by whole frames in a
    pause, and by a splice only in sound that never pauses.
    """

    def __init__(self) -> None:
        self._number = 0  # of the frame that `_pending` begins
        self._pending = silence(0)
        self._behind = 0
        self._started = False

    def cut(self, samples: Samples, captured_at: float) -> list[tuple[int, Samples]]:
        """Return the frames that are now complete, each with its number."""
        position = round(captured_at * SAMPLE_RATE)
        behind = position - self._number * FRAME_SAMPLES - len(self._pending)
        self._behind = 0
        if behind < -(_BREAK if self._started else _RENUMBER):
            samples = samples[-behind:]  # that time has been sent, or is before the call
        elif behind > _BREAK or not self._started:
            self._number, self._pending = max(round(position / FRAME_SAMPLES), 0), silence(0)
        elif abs(behind) > _SPLICE:
            samples = splice(samples, longer=behind > 0, force=abs(behind) > 2 * _SPLICE)
        else:
            self._behind = behind
        self._started |= len(samples) > 0

        joined = np.concatenate((self._pending, samples))
        count = len(joined) // FRAME_SAMPLES
        whole, self._pending = np.split(joined, [count * FRAME_SAMPLES])
        frames = list(enumerate(whole.reshape(count, FRAME_SAMPLES), self._number))
        self._number += count
        return frames

    def take_up_drift(self) -> None:
        """Skip or repeat a number, if need be. For a pause, where that cannot be heard."""
        if abs(self._behind) > _RENUMBER:
            self._number += 1 if self._behind > 0 else -1
            self._behind = 0
