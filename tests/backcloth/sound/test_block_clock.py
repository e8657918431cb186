import pytest

from backcloth.sound.block_clock import BlockClock
from protocol.sound.samples import FRAME_S


def test_blocks_that_come_late_and_in_pairs_get_even_times():
    clock = BlockClock()
    times = [clock.tick((n | 1) * FRAME_S + (0.05 if n % 20 > 17 else 0)) for n in range(200)]
    assert times[1:] == pytest.approx([n * FRAME_S for n in range(1, 200)])


def test_blocks_may_have_any_length_and_come_after_a_break():
    clock = BlockClock()
    blocks = [(0, 480), (0.025, 1440), (0.045, 480), (5, 480)]
    assert [clock.tick(*block) for block in blocks] == pytest.approx([0, 0.01, 0.04, 5])
