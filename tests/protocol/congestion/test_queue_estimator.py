import pytest

from protocol.congestion.path_estimator import Delivery
from protocol.congestion.queue_estimator import QueueEstimator

LINK_BPS, OFFSET_S = 400_000, 123.0


def after(send_bps, seconds, burst=1):
    """Send bursts of packets through a link, after one small packet on the empty path."""
    queue, free_at = QueueEstimator(), 0.0
    queue.add(Delivery(50, -1, -1 + 400 / LINK_BPS + OFFSET_S), LINK_BPS, False)
    for number in range(int(seconds * send_bps / 4000)):
        sent_at = (number - number % burst) * 4000 / send_bps
        free_at = max(free_at, sent_at) + 4000 / LINK_BPS
        queue.add(Delivery(500, sent_at, free_at + OFFSET_S), LINK_BPS, False)
    return queue


@pytest.mark.parametrize("send_bps", [100_000, 390_000, 500_000])
def test_the_capacity_shows_however_little_of_it_is_used(send_bps):
    assert after(send_bps, 2).capacity_bps == pytest.approx(LINK_BPS, rel=0.05)


def test_too_high_a_rate_leaves_a_standing_queue():
    queue = after(440_000, 2)
    assert queue.is_standing
    assert queue.standing_s == pytest.approx(0.19, abs=0.01)


def test_the_burst_of_a_frame_does_not():
    assert not after(380_000, 2, burst=5).is_standing
