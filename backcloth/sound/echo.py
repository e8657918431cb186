"""Takes the speaker's sound out of the microphone's, with WebRTC's AEC3."""

from collections import deque

from protocol.sound.samples import FRAME_S, SAMPLE_RATE, Samples, TimedSound, silence

DELAY_S = 0.015  # of its output against its input

# The canceller finds an echo up to about half a second after its reference, but never before it,
# and the latencies that devices report are rough. So the reference leads by this much, if it can.
_LEAST_LEAD_S = 0.03
# It must learn the echo anew after each shift, so drift between the devices is left to build up.
_LEAD_RANGE_S = 0.06
_HISTORY = 100  # frames


class EchoCanceller:
    """Raises ImportError where pywebrtc-audio is not installed. It also lowers steady noise."""

    def __init__(self) -> None:
        from pywebrtc_audio import AudioProcessor

        self._processor = AudioProcessor(
            SAMPLE_RATE, echo_cancellation=True, noise_suppression=True
        )
        self._played: deque[TimedSound] = deque(maxlen=_HISTORY)
        self._newest_heard_at = 0.0
        self._written_ahead_s: deque[float] = deque(maxlen=_HISTORY)

    def note_played(self, samples: Samples, heard_at: float) -> None:
        """Take a frame that went to the speaker. The speaker's thread may call this."""
        self._played.append((samples, heard_at))
        self._newest_heard_at = heard_at

    def clean(self, samples: Samples, captured_at: float) -> TimedSound:
        """Return a microphone frame without its echo, and when that was captured."""
        cleaned = self._processor.process(samples, self._reference_for(captured_at))
        return cleaned, captured_at - DELAY_S

    def _reference_for(self, captured_at: float) -> Samples:
        # A speaker of low latency is not written far enough ahead for the whole lead.
        self._written_ahead_s.append(self._newest_heard_at - captured_at)
        possible_s = max(min(self._written_ahead_s), 0) - FRAME_S / 2
        earliest = captured_at + min(_LEAST_LEAD_S, possible_s)
        while self._played and self._played[0][1] <= captured_at + _LEAST_LEAD_S + _LEAD_RANGE_S:
            samples, heard_at = self._played.popleft()
            if heard_at >= earliest:
                return samples
        return silence()
