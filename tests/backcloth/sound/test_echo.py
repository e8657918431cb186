import shutil

import numpy as np
import pytest

from backcloth.sound.echo import EchoCanceller
from benchmarks.sound.room import cancel_echo, microphone_in_room
from benchmarks.sound.speech import SENTENCES, level_db, speak
from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE

pytest.importorskip("pywebrtc_audio")
pytestmark = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")


@pytest.mark.parametrize(
    ("delay_s", "latency_s", "jitter_s"),
    [(-0.02, 0.06, 0), (0.2, 0.06, 0), (0.005, 0.005, 0), (0, 0.01, 0.01), (0, 0.025, 0.015)],
)
def test_the_far_voice_is_removed_and_the_near_one_kept(delay_s, latency_s, jitter_s):
    far, near = speak(" ".join(SENTENCES[:2])), speak(SENTENCES[2], "en+f3")
    played = np.concatenate((far, np.zeros_like(near)))
    microphone = microphone_in_room(played, np.concatenate((np.zeros_like(far), near)), delay_s)
    cleaned = cancel_echo(played, microphone, latency_s, jitter_s)
    far_turn, near_turn = slice(3 * SAMPLE_RATE, len(far)), slice(len(far), None)
    assert level_db(microphone[far_turn]) - level_db(cleaned[far_turn]) > 25
    assert level_db(microphone[near_turn]) - level_db(cleaned[near_turn]) < 4


def test_the_cleaned_voice_is_dated_by_when_it_was_spoken():
    spoken, canceller = speak(SENTENCES[0])[: 2 * SAMPLE_RATE], EchoCanceller()
    frames = enumerate(spoken.reshape(-1, FRAME_SAMPLES))
    cleaned, times = zip(*(canceller.clean(frame, n * FRAME_S) for n, frame in frames), strict=True)
    spectra = [np.fft.rfft(np.diff(each * 1.0)) for each in (np.concatenate(cleaned), spoken)]
    lag = np.fft.irfft(spectra[0] * spectra[1].conj()).argmax()
    assert times[0] == pytest.approx(-lag / SAMPLE_RATE, abs=0.002)
