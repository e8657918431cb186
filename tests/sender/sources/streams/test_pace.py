import itertools

import pytest

from sender.sources.streams.pace import Pace


def verdict(gaps_s, declared_fps=25, work_s=0.0):
    """Return the first verdict on pictures that come with these gaps, its time, and the rate."""
    pace = Pace(declared_fps)
    for now in itertools.accumulate(gaps_s):
        pace.note(now, work_s)
        if (live := pace.is_live(now)) is not None:
            return live, now, pace.fps
    return None, now, pace.fps


@pytest.mark.parametrize(
    ("declared", "real", "fps"),
    [(30, 28.5, 30), (25, 30, 30), (25, 60, 60), (60, 15, 15), (1, 30, 30), (120, 120, 120)],
)
def test_a_camera_is_known_after_its_backlog_whatever_rate_it_declares(declared, real, fps):
    live, at_s, measured = verdict([0.0] * 300 + [1 / real] * 99, declared)
    assert (live, measured) == (True, pytest.approx(fps))
    assert at_s < 11 / real


@pytest.mark.parametrize(("pictures", "burst_s"), [(1, 0), (2, 0), (6, 0.2), (30, 1)])
def test_a_camera_that_writes_in_bursts(pictures, burst_s):
    pace = Pace(25)
    arrivals = (number // pictures * pictures / 30 for number in itertools.count())
    now = next(at for at in arrivals if pace.note(at) or pace.is_live(at) is not None)
    assert pace.is_live(now)
    assert now <= 3
    assert (pace.fps, pace.burst_s) == pytest.approx((30, burst_s))


def test_a_backlog_that_comes_in_pieces_is_no_part_of_the_rate():
    assert verdict(([0.01] + [0.0] * 20) * 9 + [1 / 30] * 99)[::2] == (True, pytest.approx(30))


def test_a_very_slow_camera_is_not_waited_for():
    assert verdict([2.0] * 99)[:2] == (True, 6.0)


@pytest.mark.parametrize(
    ("gaps_s", "work_s"),
    [
        ([0.0005] * 9000, 0),
        ([0.0] * 100 + [5.0] + [0.0] * 100, 0),
        ([0.008] * 20 + [1.0] + [0.008] * 999, 0),
        (([0.1] + [0.0] * 30) * 99, 0),
        ([0.025] * 999, 0.01),
    ],
    ids=["cat", "a stall", "a transcoder", "a download", "huge pictures"],
)
def test_a_recording_is_never_taken_for_a_camera(gaps_s, work_s):
    assert not verdict(gaps_s, work_s=work_s)[0]


def test_a_transcoder_is_known_before_it_ends():
    assert verdict([0.008] * 9999)[:2] == (False, pytest.approx(3, abs=0.1))
