"""Takes the speaker's sound out of the microphone's, with WebRTC's AEC3."""

from collections import deque

from protocol.sound.samples import SAMPLE_RATE, Samples, silence

# The canceller finds an echo up to about half a second after its cause, but never before it,
# and the latencies that devices report are rough. So it gets the speaker's sound this early.
_HEAD_START_S = 0.06
# It must learn the echo anew after each shift, so drift between the devices is left to build up.
_MAX_MISALIGNMENT_S = 0.03
_MAX_BLOCKS = 100


class EchoCanceller:
    """Raises ImportError where pywebrtc-audio is not installed. It also lowers steady noise."""

    def __init__(self) -> None:
        from pywebrtc_audio import AudioProcessor

        self._processor = AudioProcessor(
            SAMPLE_RATE, echo_cancellation=True, noise_suppression=True
        )
        self._played: deque[tuple[Samples, float]] = deque(maxlen=_MAX_BLOCKS)

    def note_played(self, samples: Samples, heard_at: float) -> None:
        """Take a block that went to the speaker. The speaker's thread may call this."""
        self._played.append((samples, heard_at))

    def clean(self, samples: Samples, captured_at: float) -> Samples:
        """Return a microphone block without its echo. All blocks are one frame long."""
        return self._processor.process(samples, self._cause_of(captured_at))

    def _cause_of(self, captured_at: float) -> Samples:
        wanted_at = captured_at + _HEAD_START_S
        while self._played:
            samples, heard_at = self._played[0]
            if heard_at > wanted_at + _MAX_MISALIGNMENT_S:
                break
            self._played.popleft()
            if heard_at >= wanted_at - _MAX_MISALIGNMENT_S:
                return samples
        return silence()
