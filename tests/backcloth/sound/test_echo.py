import shutil

import numpy as np
import pytest

from benchmarks.sound.room import cancel_echo, microphone_in_room
from benchmarks.sound.speech import SENTENCES, level_db, speak
from protocol.sound.samples import SAMPLE_RATE

pytest.importorskip("pywebrtc_audio")
pytestmark = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")


@pytest.mark.parametrize("delay_s", [-0.02, 0.2])
def test_the_far_voice_is_removed_and_the_near_one_kept(delay_s):
    far, near = speak(" ".join(SENTENCES[:2])), speak(SENTENCES[2], "en+f3")
    played = np.concatenate((far, np.zeros_like(near)))
    microphone = microphone_in_room(played, np.concatenate((np.zeros_like(far), near)), delay_s)
    cleaned = cancel_echo(played, microphone)
    far_turn, near_turn = slice(3 * SAMPLE_RATE, len(far)), slice(len(far), None)
    assert level_db(microphone[far_turn]) - level_db(cleaned[far_turn]) > 25
    assert level_db(microphone[near_turn]) - level_db(cleaned[near_turn]) < 4
