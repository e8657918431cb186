import numpy as np
import pytest

from receiver.jitter_buffer import MAX_WAITING, JitterBuffer

FRAME_S = 1 / 30


def play(transits_s, lossy=False, least_transit_s=None):
    """Return when each picture is shown."""
    playout, shown_at, now = JitterBuffer(), [], 0.0
    playout.least_transit_s, playout.wary = least_transit_s, lossy
    ready = np.maximum.accumulate(np.arange(len(transits_s)) * FRAME_S + transits_s)
    for number, ready_at in enumerate([*ready, 1e9]):
        while playout.deadline() < ready_at:
            now = max(playout.deadline(), now)
            shown_at += [now] * len(playout.take(now))
        now = ready_at
        playout.add(number, number * FRAME_S, now, lossy, held_up=False)
    return np.array(shown_at)


def latencies(shown_at):
    return shown_at - np.arange(len(shown_at)) * FRAME_S


def test_an_even_line_adds_no_delay():
    assert latencies(play([0.05] * 60)) == pytest.approx(0.05)


def test_uneven_arrivals_are_shown_evenly():
    assert np.diff(play([0.07, 0.06, 0.05, 0.05] * 20))[20:] == pytest.approx(FRAME_S)


def test_a_resend_goes_unseen_on_a_lossy_line():
    transits = [0.05] * 40 + [0.12] + [0.05] * 20
    assert max(np.diff(play(transits, lossy=True))[1:50]) <= 1.5 * FRAME_S + 1e-9
    assert max(np.diff(play(transits, lossy=False))) > 0.1


def test_a_long_stall_slows_the_motion_instead_of_stopping_it():
    assert max(np.diff(play([0.05] * 40 + [0.45] + [0.05] * 40, lossy=True))) < 0.28


def test_the_last_picture_in_hand_cuts_an_unannounced_stall_in_two():
    """The picture before the stall comes just in time, so nothing else could hide it."""
    transits = [0.05] * 60 + [0.14, 0.34] + [0.05] * 20
    assert max(np.diff(play(transits, lossy=True))) < 0.16
    assert max(np.diff(play(transits, lossy=False))) > 0.23


def test_late_pictures_catch_up_one_by_one():
    shown_at = play([0.05] * 40 + [0.45] + [0.05] * 120)
    assert min(np.diff(shown_at)) > 0.008
    assert latencies(shown_at)[-1] == pytest.approx(0.05)


def test_delay_goes_with_the_queue_that_caused_it():
    assert latencies(play([1.5] * 90 + [0.05] * 70))[-1] < 0.31


def test_on_a_lossy_line_stale_pictures_give_way_to_a_newer_one():
    playout = JitterBuffer()
    playout.add("first", 0, 0.05, lossy=True, held_up=False)
    playout.take(0.05)
    for number in range(1, 16):
        playout.add(number, number * FRAME_S, 0.55, lossy=True, held_up=True)
    assert playout.take(0.55)[0].item == 9


def test_pictures_wait_for_the_sound():
    assert latencies(play([0.05] * 60, least_transit_s=0.2))[30:] == pytest.approx(0.2)


def test_only_so_many_pictures_wait():
    playout = JitterBuffer()
    playout.least_transit_s = 50
    for number in range(100):
        playout.add(number, number, 0, lossy=False, held_up=False)
        playout.take(0)
    assert len(playout) == MAX_WAITING
