"""Plays the jitter buffer by the speaker's clock, in step with the pictures.

An offset is the time from capture, on the far end's clock, to being heard or seen, on ours.
It holds the difference between the clocks, so their drift needs no estimate of its own.
"""

import math

import numpy as np

from protocol.sound.samples import FRAME_S, SAMPLE_RATE, Samples, silence, splice
from receiver.sound.jitter import Ceiling, JitterBuffer

_SLACK_S = 0.025  # above the target; more than the longest splice, or splices would alternate
_URGENT_S = 0.06  # off the target: splice even where it may be heard
_JUMP_S = 0.3  # off the target: splices would take too long
_FRAMES_PER_SPLICE = 3  # so the tempo changes by about a tenth

_DISPLAY_S = 0.02  # from the hand-over of a picture to the screen
_PICTURE_GRACE_S = 0.045  # the sound does not wait for pictures that are no later than this
_MAX_WAIT_FOR_PICTURES_S = 0.3  # beyond that, being able to talk matters more than lips
_SPEAKER_GONE_S = 0.5
_SOUND_GONE_S = 2.0
_RECORDING_PATIENCE_S = 0.1  # with no listener, late frames are worth waiting for


class Playout:
    """The receiving half of the sound path. One thread at a time may use it."""

    def __init__(self) -> None:
        self.buffer = JitterBuffer()
        self._picture_offset_s = Ceiling(300, 0.99)
        self._speaker_lead_s = Ceiling(100, 0.97)  # from decoding a frame to hearing it
        self._offset_s: float | None = None  # of the frame being played
        self._pending = silence(0)
        self._read_at = -math.inf
        self._unspliced = 0

    def read(self, count: int, now: float, heard_at: float) -> Samples:
        """Return the speaker's next samples, the first of which will be heard at `heard_at`."""
        self._read_at = now
        self._speaker_lead_s.add(heard_at - now + count / SAMPLE_RATE)
        while len(self._pending) < count:
            block = self._next_block(heard_at + len(self._pending) / SAMPLE_RATE)
            self._pending = np.concatenate((self._pending, block))
        samples, self._pending = np.split(self._pending, [count])
        return samples

    def keep_up(self, now: float) -> None:
        """Move on by the clock if no speaker is reading, so that a recording gets the sound."""
        if now - self._read_at > _SPEAKER_GONE_S and self.buffer.next_time < math.inf:
            self.buffer.pass_until(now - self.buffer.transit_s.value - _RECORDING_PATIENCE_S)

    def note_picture(self, offset_s: float) -> None:
        """Learn how late a picture would be if it were not held, so that the sound waits too."""
        if offset_s < self._needed_s() + _MAX_WAIT_FOR_PICTURES_S:
            self._picture_offset_s.add(offset_s)

    def hold_for_pictures(self, now: float) -> float | None:
        """Return the least offset at which to hand over pictures; None if nothing is heard."""
        if now - self._read_at > _SPEAKER_GONE_S or now - self.buffer.arrived_at > _SOUND_GONE_S:
            return None
        return (self._target_s() if self._offset_s is None else self._offset_s) - _DISPLAY_S

    def _needed_s(self) -> float:
        """The offset that the sound alone would need."""
        return self.buffer.transit_s.value + self._speaker_lead_s.value

    def _target_s(self) -> float:
        return max(self._needed_s(), self._picture_offset_s.value - _PICTURE_GRACE_S)

    def _next_block(self, heard_at: float) -> Samples:
        buffer = self.buffer
        self._offset_s = None
        if buffer.next_time == math.inf:
            return silence()
        due = heard_at - self._target_s()  # the capture time that should be heard now
        if buffer.next_time < due - _JUMP_S:
            buffer.pass_until(due - FRAME_S)
        late_s = due - buffer.next_time
        if not buffer.flowing and late_s < 0:
            return silence()
        self._offset_s = heard_at - buffer.next_time
        if late_s < -_JUMP_S or (late_s < -FRAME_S and not buffer.ready):
            return buffer.stall()
        frame = buffer.pop()
        self._unspliced += 1
        if 0 <= late_s <= _SLACK_S or self._unspliced < _FRAMES_PER_SPLICE:
            return frame
        spliced = splice(frame, longer=late_s < 0, force=abs(late_s) > _URGENT_S)
        if spliced is not frame:
            self._unspliced = 0
        return spliced
