import numpy as np
import pytest

from protocol.sound.samples import FRAME_SAMPLES, SAMPLE_RATE, splice


@pytest.mark.parametrize("pitch_hz", [80, 125, 210, 390])
@pytest.mark.parametrize("longer", [False, True])
def test_a_splice_changes_the_length_by_whole_periods_without_a_click(pitch_hz, longer):
    tone = (9000 * np.sin(2 * np.pi * pitch_hz * np.arange(FRAME_SAMPLES) / SAMPLE_RATE)).astype(
        "i2"
    )
    spliced = splice(tone, longer)
    periods = (len(spliced) - len(tone)) * pitch_hz / SAMPLE_RATE
    assert periods == pytest.approx(round(periods), abs=0.03)
    assert np.sign(round(periods)) == (1 if longer else -1)
    assert (spliced[0], spliced[-1]) == (tone[0], tone[-1])
    assert np.abs(np.diff(spliced)).max() <= 1.05 * np.abs(np.diff(tone)).max()


def test_loud_noise_is_spliced_only_by_force():
    noise = np.random.default_rng(1).integers(-9000, 9000, FRAME_SAMPLES, np.int16)
    assert len(splice(noise, longer=False)) == FRAME_SAMPLES
    assert len(splice(noise, longer=False, force=True)) < FRAME_SAMPLES
    assert len(splice(noise // 200, longer=False)) < FRAME_SAMPLES
