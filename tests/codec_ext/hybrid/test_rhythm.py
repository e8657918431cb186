"""The fitting of frames, around a model coder whose backlog doubles every six steps."""

import pytest

from codec_ext.coder import Mode, Plan
from codec_ext.hybrid.rhythm import Rhythm

SHARE_BYTES = 600


def fit(rhythm, backlog, bytes_per_backlog, buffer_frames=2):
    """Code a frame into an empty buffer, and return its size."""
    plan = Plan(Mode.NORMAL, 20, SHARE_BYTES, buffer_frames * SHARE_BYTES)
    rhythm.next_boost(plan)
    while True:
        trim = rhythm.trim(plan, lambda steps: backlog * 2 ** (steps / 6))
        size = round(bytes_per_backlog * backlog * 2 ** (trim / 6))
        if rhythm.accept(plan, size):
            return size


def test_a_frame_too_large_for_the_buffer_is_coarsened_and_says_so():
    rhythm = Rhythm(True)
    sizes = [fit(rhythm, 8000, 1) for _ in range(10)]
    assert all(SHARE_BYTES < size <= 2 * SHARE_BYTES for size in sizes)
    assert rhythm.coarsening == pytest.approx(18, abs=1)


def test_frames_that_were_coarsened_for_nothing_soon_stop_being_so():
    """As when someone walks into a still room: the backlog is large, but motion removes it."""
    rhythm = Rhythm(True)
    for _ in range(20):
        fit(rhythm, 300, 3)
    sizes = [fit(rhythm, 9000, 0.1) for _ in range(14)]
    assert min(sizes[-4:]) > SHARE_BYTES


@pytest.mark.parametrize(("buffer_frames", "least", "most"), [(2, 600, 700), (6, 420, 420)])
def test_only_a_short_buffer_refines_each_frame_to_fill_the_line(buffer_frames, least, most):
    rhythm = Rhythm(True)
    sizes = [fit(rhythm, 420, 1, buffer_frames) for _ in range(40)]
    assert all(least <= size <= most for size in sizes[-10:])
