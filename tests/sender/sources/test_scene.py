import numpy as np
import pytest

from sender.sources.scene.source import SceneSource


def pictures(size=(160, 120), fps=1, duration_s=20):
    return np.array([frame.picture for frame in SceneSource(size, fps, duration_s).frames()])


def test_it_is_the_same_on_every_run():
    assert np.array_equal(pictures(), pictures())


@pytest.mark.parametrize("size", [(16, 16), (22, 18), (90, 160), (400, 16)])
def test_any_shape_is_filled_within_the_limited_range(size):
    drawn = pictures(size, fps=2)
    assert drawn.shape == (40, size[1] * 3 // 2, size[0])
    assert 8 < drawn.min() < drawn.max() < 248


def test_a_figure_moves_in_front_of_a_still_detailed_and_noisy_room():
    luma = pictures()[:, :120].astype(float)
    wall, floor_level = luma[:, :25], luma[:, 90:]
    assert wall.std(axis=0, ddof=1).mean() == pytest.approx(1.5, abs=0.1)
    assert (np.ptp(floor_level, axis=0) > 20).mean() > 0.5
    assert abs(np.diff(np.median(luma, axis=0))).mean() > 5
