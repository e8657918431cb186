from backcloth.live.effort import EffortGovernor
from codec_ext.coder import FULL_EFFORT


def efforts(governor, seconds, cost_ms):
    """Code at 30 frames a second; `cost_ms` is a frame's time at each effort."""
    history = []
    for _ in range(round(seconds * 30)):
        governor.record(cost_ms[governor.effort] / 1000)
        history.append(governor.effort)
    return history


def test_a_slow_cpu_lowers_the_effort_within_a_second_and_no_further_than_needed():
    history = efforts(EffortGovernor(30), 20, (12, 22, 45))
    assert set(history[30:]) == {1}


def test_one_stall_changes_nothing():
    governor = EffortGovernor(30)
    efforts(governor, 1, (5, 8, 12))
    governor.record(3.0)
    assert set(efforts(governor, 1, (5, 8, 12))) == {FULL_EFFORT}


def test_the_effort_comes_back_when_the_cpu_does():
    governor = EffortGovernor(30)
    assert efforts(governor, 2, (60, 80, 99))[-1] == 0
    assert efforts(governor, 20, (5, 8, 12))[-1] == FULL_EFFORT


def test_an_effort_that_does_not_fit_is_tried_ever_more_rarely():
    history = efforts(EffortGovernor(30), 300, (8, 12, 50))
    assert history.count(FULL_EFFORT) < 0.01 * len(history)
