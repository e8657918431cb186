import pytest

from sender.rate_control.frame_rate import FrameRate


@pytest.mark.parametrize(("gaps_s", "fps"), [((1 / 15,), 15), ((0.005, 0.06), 30), ((0.0,), 120)])
def test_the_declared_rate_gives_way_only_to_one_that_really_differs(gaps_s, fps):
    rate, now = FrameRate(30), 0.0
    for gap_s in gaps_s * 20:
        rate.add(now := now + gap_s)
    assert rate.fps == pytest.approx(fps)
