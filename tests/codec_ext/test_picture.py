import numpy as np
import pytest

from codec_ext.picture import resampled
from tests.codec_ext.coding import noise, picture_of


def test_resampling_to_the_same_size_changes_nothing():
    assert np.array_equal(resampled(noise(34, 18, 0), 34, 18), noise(34, 18, 0))


@pytest.mark.parametrize("width", [32, 86, 192, 512])
def test_a_ramp_stays_in_place(width):
    result = resampled(picture_of(np.tile(2 * np.arange(128), (48, 1))), width, 20)
    centres = (np.arange(width) + 0.5) * 128 / width - 0.5
    assert abs(result[:20] - 2 * centres)[:, 2:-2].max() <= 0.75


def test_shrinking_does_not_alias():
    stripes = picture_of(np.tile(np.arange(192) % 2 * 200, (48, 1)))
    assert np.ptp(resampled(stripes, 48, 16)[:16, 1:-1]) <= 1
