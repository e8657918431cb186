"""SendBuffer feedback around a model coder, whose frames halve in size every six steps."""

from itertools import groupby

import pytest

from codec_ext.coder import MIN_LIMIT_BYTES, Mode
from sender.rate_control.controller import RateController

FPS, RATE_BPS, DELAY_S = 30, 240_000, 0.2
SHARE_BYTES = RATE_BPS / FPS / 8


def steer(fitting_steps):
    """Run a frame for each step at which it would just fill the line; return (plan, size)s."""
    feedback, occupancy_bits, frames = RateController(320, 240, FPS, DELAY_S), 0, []
    for fitting in fitting_steps:
        plan, size = feedback.plan(RATE_BPS, occupancy_bits), 0
        if plan:
            size = min(int(SHARE_BYTES * 2 ** ((fitting - plan.qp) / 6)), plan.limit_bytes)
            feedback.record(size, 0)
        occupancy_bits += 8 * size
        assert occupancy_bits <= RATE_BPS * DELAY_S
        occupancy_bits = max(occupancy_bits - 8 * SHARE_BYTES, 0)
        frames.append((plan, size))
    return frames


def modes_of(frames):
    return [mode for mode, _ in groupby(plan.mode if plan else "skip" for plan, _ in frames)]


@pytest.mark.parametrize("fitting", [5, 20, 40])
def test_the_step_settles_where_the_line_is_full(fitting):
    last = steer([fitting] * 240)[-90:]
    assert all(abs(plan.qp - fitting) < 2 for plan, _ in last)
    assert sum(size for _, size in last) == pytest.approx(90 * SHARE_BYTES, rel=0.03)


def test_rising_pressure_brings_subsample_then_field_drop_then_skipping():
    modes = modes_of(steer([30 + n / 20 for n in range(700)]))
    assert modes[:4] == [Mode.NORMAL, Mode.SUBSAMPLE, Mode.FIELD_DROP, "skip"]


def test_the_modes_leave_again_in_order():
    modes = modes_of(steer([66 - n / 20 for n in range(700)]))
    assert modes[-3:] == [Mode.FIELD_DROP, Mode.SUBSAMPLE, Mode.NORMAL]


def test_a_load_that_wavers_around_a_mark_does_not_flip_the_mode():
    frames = steer([46 + (0.7 if n // 30 % 2 else -0.7) for n in range(600)])
    assert modes_of(frames[150:]) == [Mode.SUBSAMPLE]


def test_a_coder_that_is_cut_at_the_limit_is_relieved_within_a_second():
    frames = steer([10] * 90 + [44] * 60)
    assert all(size < 0.85 * plan.limit_bytes for plan, size in frames[120:])


def test_a_full_buffer_skips_unless_the_line_is_idle():
    feedback = RateController(320, 240, FPS, DELAY_S)
    assert feedback.plan(RATE_BPS, RATE_BPS * DELAY_S) is None
    assert feedback.plan(RATE_BPS, RATE_BPS * DELAY_S, idle=True).limit_bytes == MIN_LIMIT_BYTES


def test_the_step_follows_a_coder_that_has_to_coarsen_its_frames():
    """Its frames are small, which alone would call for an ever finer step."""
    feedback = RateController(320, 240, FPS, DELAY_S)
    for _ in range(200):
        plan = feedback.plan(RATE_BPS, 0)
        feedback.record(int(0.7 * SHARE_BYTES), max(30 - plan.qp, 0))
    assert plan.qp > 22
