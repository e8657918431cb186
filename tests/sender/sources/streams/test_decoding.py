from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from sender.sources.streams import decoding


def released_at(arrivals, stamp_fps=30):
    """Return when `paced` lets each picture go, with a hold of 1.25 s."""
    hurried = SimpleNamespace(wait=lambda _: False)
    packets = (
        (SimpleNamespace(stream=None, dts=number, time_base=Fraction(1, stamp_fps)), at)
        for number, at in enumerate(arrivals)
    )
    feed = SimpleNamespace(video=None, declared_fps=30, splicing=False, arrivals=lambda: packets)
    feed.hold_s = 1.25
    return np.array([at for _, at in decoding.paced(feed, hurried)])


def test_bursts_are_spread_evenly():
    assert released_at(np.arange(300) // 30) == pytest.approx(np.arange(300) / 30)


@pytest.mark.parametrize("stamp_fps", [30, 25, 60])
def test_neither_a_stall_nor_wrong_stamps_leave_it_behind(stamp_fps):
    arrivals = np.array([8 if 2 < at < 8 else at for at in np.arange(3000) // 30])
    held_s = released_at(arrivals, stamp_fps) - arrivals
    assert (held_s.min(), held_s.max()) == pytest.approx((0, 1.25))
