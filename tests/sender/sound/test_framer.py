import numpy as np
import pytest

from protocol.sound.samples import FRAME_S, FRAME_SAMPLES, SAMPLE_RATE
from sender.sound.framer import Framer


def level(value):
    return np.full(FRAME_SAMPLES, value, np.int16)


def test_samples_keep_their_values_and_their_time_to_half_a_frame():
    framer = Framer()
    ramp = np.arange(1, 5001, dtype=np.int16)
    frames = [
        f for at in range(0, 5000, 500) for f in framer.cut(ramp[at:][:500], 1.015 + at / 48e3)
    ]
    assert [number for number, _ in frames] == [51, 52, 53, 54, 55]
    assert (np.concatenate([samples for _, samples in frames]) == ramp[:4800]).all()


@pytest.mark.parametrize("drift", [-1e-3, 1e-3])
def test_a_drifting_sound_card_stays_on_the_calls_clock_without_a_gap(drift):
    framer, numbers = Framer(), []
    for block in range(6000):
        captured_at = block * FRAME_S * (1 + drift)
        numbers += [number for number, _ in framer.cut(level(0), captured_at)]
    assert numbers == list(range(len(numbers)))
    assert numbers[-1] * FRAME_S == pytest.approx(captured_at, abs=0.035)


@pytest.mark.parametrize("drift", [-1e-3, 1e-3])
def test_with_pauses_each_block_is_a_frame_at_once(drift):
    framer = Framer()
    for block in range(6000):
        captured_at = 0.007 + block * FRAME_S * (1 + drift)
        ((number, samples),) = framer.cut(level(block), captured_at)
        assert (samples == block).all()
        assert number * FRAME_S == pytest.approx(captured_at, abs=0.015)
        if block % 100 == 0:
            framer.take_up_drift()


def test_a_gap_is_skipped_and_time_never_runs_backwards():
    framer = Framer()
    assert framer.cut(level(1), -1.0) == []
    assert framer.cut(level(2), -800 / SAMPLE_RATE) == []
    assert [n for n, _ in framer.cut(level(3), 160 / SAMPLE_RATE)] == [0]
    assert [n for n, _ in framer.cut(level(4), 2.0)] == [100]
    assert framer.cut(level(5), 1.0) == []
