"""The fitting of frames, around a model coder whose complexity doubles every six steps."""

import pytest

from sender.rate_control.controller import RateController

SHARE_BYTES = 600


def fit(control, complexity, bytes_per_complexity):
    """Code a frame into an empty buffer, and return its size."""
    plan = control.plan(30 * 8 * SHARE_BYTES, 0)
    while True:
        trim = plan.fit.trim(lambda steps: complexity * 2 ** (steps / 6))
        size = round(bytes_per_complexity * complexity * 2 ** (trim / 6))
        if plan.fit.accept(size):
            control.trim = trim
            return size


def controller(buffer_frames=2):
    return RateController(320, 240, 30, buffer_frames / 30 + 1e-9)


def test_a_frame_too_large_for_the_buffer_is_coarsened_and_says_so():
    control = controller()
    sizes = [fit(control, 8000, 1) for _ in range(10)]
    assert all(SHARE_BYTES < size <= 2 * SHARE_BYTES for size in sizes)
    assert control.trim == pytest.approx(-18, abs=1)


def test_frames_that_were_coarsened_for_nothing_soon_stop_being_so():
    """As when someone walks into a still room: the complexity is large, but motion removes it."""
    control = controller()
    for _ in range(20):
        fit(control, 300, 3)
    sizes = [fit(control, 9000, 0.1) for _ in range(14)]
    assert min(sizes[-4:]) > SHARE_BYTES


@pytest.mark.parametrize(("buffer_frames", "least", "most"), [(2, 600, 700), (6, 450, 450)])
def test_only_a_short_buffer_refines_each_frame_to_fill_the_line(buffer_frames, least, most):
    control = controller(buffer_frames)
    sizes = [fit(control, 450, 1) for _ in range(40)]
    assert all(least <= size <= most for size in sizes[-10:])


def test_a_frame_whose_forecast_is_far_too_high_is_coded_again_to_use_its_room():
    """As after a flash: the whole picture has changed, but a few coefficients mend it."""
    control = controller(buffer_frames=6)
    for _ in range(20):
        fit(control, 600, 1)
    assert fit(control, 400_000, 0.01) > 3 * SHARE_BYTES


def test_such_a_frame_may_pass_the_aim_rather_than_stay_coarse():
    control = controller(buffer_frames=6)
    for _ in range(20):
        fit(control, 600, 1)
    plan, sizes = control.plan(30 * 8 * SHARE_BYTES, 0, aim_s=0.06), []
    while not sizes or not plan.fit.accept(sizes[-1]):
        trim = plan.fit.trim(lambda trim: 400_000 * 2 ** (trim / 6))
        sizes.append(round(2500 * 2 ** (trim / 6)))
    assert sizes[0] < 100
    assert sizes[-1] == 2500


def test_two_attempts_of_the_same_size_end_in_a_frame():
    """The first is too large for the aim. The coarser one, with its greater room, is too small."""
    control = controller(buffer_frames=40)
    for _ in range(20):
        fit(control, 600, 1)
    plan, trims = control.plan(30 * 8 * SHARE_BYTES, 0, aim_s=0.06), []
    while not trims or not plan.fit.accept(2000):
        trims.append(plan.fit.trim(lambda trim: 600 * 2 ** (trim / 6)))
    assert 2 < len(trims) <= 5
