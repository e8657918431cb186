"""Cuts sound into frames that keep step with the call's clock."""

import numpy as np

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, Samples, silence, splice

_SLACK = SAMPLE_RATE * 12 // 1000  # over half of the longest splice, or splices would alternate
_BREAK = SAMPLE_RATE * 60 // 1000  # no drift does this: samples were lost, or the sound is new


class Framer:
    """A sound card's clock drifts against the machine's. A splice now and then takes that up."""

    def __init__(self) -> None:
        self._number = 0  # of the frame that `_pending` begins
        self._pending = silence(0)
        self._started = False

    def cut(self, samples: Samples, captured_at: float) -> list[tuple[int, Samples]]:
        """Return the frames that are now complete, each with its number. Numbers only rise."""
        position = round(captured_at * SAMPLE_RATE)
        behind = position - self._number * FRAME_SAMPLES - len(self._pending)
        if behind < -_BREAK or (behind < 0 and not self._started):
            samples = samples[-behind:]  # that time has been sent, or is before the call
        elif behind > _BREAK or not self._started:
            self._number, lead_in = divmod(position, FRAME_SAMPLES)
            self._pending = silence(lead_in)
        elif abs(behind) > _SLACK:
            samples = splice(samples, longer=behind > 0, force=abs(behind) > 2 * _SLACK)
        self._started |= len(samples) > 0

        joined = np.concatenate((self._pending, samples))
        count = len(joined) // FRAME_SAMPLES
        whole, self._pending = np.split(joined, [count * FRAME_SAMPLES])
        frames = list(enumerate(whole.reshape(count, FRAME_SAMPLES), self._number))
        self._number += count
        return frames
