from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from sender.sources.streams import decoding


def released_at(monkeypatch, arrivals, stamp_fps=30):
    """Return when `paced` lets each picture go, on a virtual clock, with a hold of 1.25 s."""
    clock = SimpleNamespace(now=0.0)
    clock.wait = lambda span_s: setattr(clock, "now", clock.now + max(span_s, 0))
    monkeypatch.setattr(decoding, "monotonic", lambda: clock.now)
    packets = (
        (SimpleNamespace(stream=None, dts=number, time_base=Fraction(1, stamp_fps)), at)
        for number, at in enumerate(arrivals)
    )
    feed = SimpleNamespace(video=None, declared_fps=30, splicing=False, arrivals=lambda: packets)
    return np.array([at for _, at in decoding.paced(feed, clock, 1.25)])


def test_bursts_are_spread_evenly(monkeypatch):
    assert released_at(monkeypatch, np.arange(300) // 30) == pytest.approx(np.arange(300) / 30)


@pytest.mark.parametrize("stamp_fps", [30, 25, 60])
def test_neither_a_stall_nor_wrong_stamps_leave_it_behind(monkeypatch, stamp_fps):
    arrivals = np.array([8 if 2 < at < 8 else at for at in np.arange(3000) // 30])
    held_s = released_at(monkeypatch, arrivals, stamp_fps) - arrivals
    assert (held_s.min(), held_s.max()) == pytest.approx((0, 1.25))
