import pytest

from sender.rate_control.hierarchy import Hierarchy, Level


def turns(buffer_frames, fps):
    hierarchy = Hierarchy()
    return [hierarchy.next(buffer_frames, False, fps) for _ in range(8)]


@pytest.mark.parametrize(("buffer_frames", "fps", "period"), [(6, 30, 4), (2, 10, 2)])
def test_a_long_buffer_or_a_slow_source_boosts_whole_frames(buffer_frames, fps, period):
    levels, boosts = zip(*turns(buffer_frames, fps), strict=True)
    assert [n for n, level in enumerate(levels) if level is Level.BASE] == [*range(0, 8, period)]
    assert {len(each) for each in boosts} == {1}


def test_a_short_buffer_boosts_every_frame_and_every_band_alike():
    frames = [boosts for _, boosts in turns(2, 30)]
    assert len({tuple(sorted(boosts)) for boosts in frames}) == 1
    assert len({tuple(sorted(band)) for band in zip(*frames, strict=True)}) == 1
    assert max(frames[0]) > min(frames[0]) == 0
