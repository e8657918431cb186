"""Plays the jitter buffer by the speaker's clock, in step with the pictures.

The rule: a frame is due at its capture time plus a quantile of the recent transit times. After a
gap, whether a pause, a loss or a stall, the next frame is played when it is due, or when it comes.
Unbroken sound moves towards that time by splices.

An offset is the time from capture, on the far end's clock, to being heard or seen, on ours.
It holds the difference between the clocks, so their drift needs no estimate of its own.
"""

import math

import numpy as np

from protocol.sound.samples import FRAME_S, SAMPLE_RATE, Samples, silence, splice
from receiver.sound.delay_quantile import DelayQuantile
from receiver.sound.jitter_buffer import JitterBuffer

_SLACK_S = FRAME_S + 0.005  # late by this much is on target, as a speaker takes whole frames
_URGENT_S = 0.05  # off the target: splice at once, even where it may be heard
_JUMP_S = 0.3  # off the target: splices would take too long
_FRAMES_PER_SPLICE = 3  # so the tempo changes by about a tenth
_PATIENCE_FRAMES = 250  # off the target: until then a pause is waited for, which needs no splice

# ITU-R BT.1359: sound is noticed when it is 45 ms before the picture, or 125 ms after it.
_PICTURE_LEAD_S = 0.05  # at its hand-over; the screen takes about 20 ms of that
_SOUND_LEAD_S = 0.045
_MAX_WAIT_FOR_PICTURES_S = 0.3  # beyond that, being able to talk matters more than lips
_SPEAKER_GONE_S = 0.5
_VOICE_GONE_S = 2.0  # then there are no lips to match
_RECORDING_PATIENCE_S = 0.1  # with no listener, late frames are worth waiting for


class Playout:
    """The receiving half of the sound path. One thread at a time may use it."""

    def __init__(self) -> None:
        self.buffer = JitterBuffer()
        # The sound waits for pictures that are often late, but not for the first one.
        self._picture_offset = DelayQuantile(0.8, least_intervals=6)
        self._speaker_latency = DelayQuantile()
        self._offset_s: float | None = None  # of the frame being played
        self._pending = silence(0)
        self._read_at = -math.inf
        self._unspliced = self._off_target = 0  # frames

    def read(self, count: int, now: float, heard_at: float) -> Samples:
        """Return the speaker's next samples, the first of which will be heard at `heard_at`."""
        self._read_at = now
        self._speaker_latency.add(heard_at - now, now)
        if self.buffer.paused:
            self._pending = silence(0)  # what splices left over is only delay
        while len(self._pending) < count:
            self._pending = np.concatenate((self._pending, self._next_block(heard_at)))
        samples, self._pending = np.split(self._pending, [count])
        return samples

    def keep_up(self, now: float) -> None:
        """Move on by the clock if no speaker is reading, so that a recording gets the sound."""
        if now - self._read_at > _SPEAKER_GONE_S:
            self.buffer.pass_until(now - self.buffer.transit.value_s - _RECORDING_PATIENCE_S)

    def note_picture(self, offset_s: float, now: float) -> None:
        """Learn how late a picture would be if it were not held, so that the sound waits too."""
        if offset_s < self._needed_s() + _MAX_WAIT_FOR_PICTURES_S:
            self._picture_offset.add(offset_s, now)

    def hold_for_pictures(self, now: float) -> float | None:
        """Return the least offset at which to hand over pictures; None if no voice is heard."""
        if (
            now - self._read_at > _SPEAKER_GONE_S
            or now - self.buffer.voice_arrived_at > _VOICE_GONE_S
        ):
            return None
        offset_s = self._target_s() + FRAME_S / 2 if self._offset_s is None else self._offset_s
        return offset_s - _PICTURE_LEAD_S

    def _needed_s(self) -> float:
        """The offset that the sound alone would need."""
        return self.buffer.transit.value_s + self._speaker_latency.value_s

    def _target_s(self) -> float:
        return max(self._needed_s(), self._picture_offset.value_s - _SOUND_LEAD_S)

    def _next_block(self, heard_at: float) -> Samples:
        buffer = self.buffer
        self._offset_s = None
        if buffer.next_time == math.inf:
            return buffer.fill()
        due = heard_at - self._target_s()  # the capture time that should be heard now
        # The quantile takes a moment to follow a path that has grown slower.
        in_hand = min(due, heard_at - self._speaker_latency.value_s - buffer.last_transit_s)
        if buffer.next_time < in_hand - _JUMP_S:
            buffer.pass_until(in_hand - FRAME_S)
        early_s, late_s = buffer.next_time - due, in_hand - buffer.next_time
        if early_s > (_JUMP_S if buffer.is_continuous else 0):
            return buffer.fill()
        self._offset_s = heard_at + len(self._pending) / SAMPLE_RATE - buffer.next_time
        return self._steer(buffer.pop(), early_s, late_s)

    def _steer(self, frame: Samples, early_s: float, late_s: float) -> Samples:
        """Make a frame longer or shorter, if it is far off the target or has long been off it."""
        self._unspliced += 1
        error_s = max(early_s, late_s - _SLACK_S)
        self._off_target = self._off_target + 1 if error_s > 0 else 0
        urgent = error_s > _URGENT_S
        if urgent:
            self._off_target = _PATIENCE_FRAMES  # and go on splicing until it is on target
        if self._off_target < _PATIENCE_FRAMES or self._unspliced < _FRAMES_PER_SPLICE:
            return frame
        spliced = splice(frame, longer=early_s > 0, force=urgent)
        if spliced is not frame:
            self._unspliced = 0
        return spliced
