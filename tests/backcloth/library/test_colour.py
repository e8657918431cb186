import numpy as np
import pytest

from backcloth.library.colour import Converter


def test_colours_are_limited_range_bt601_and_come_back_unbiased():
    converter = Converter()
    red = converter.to_i420(np.broadcast_to(np.uint8([0, 0, 255]), (16, 16, 3)))
    assert np.abs(red[[0, 16, 20], 0].astype(int) - [81, 90, 240]).max() <= 1
    y, x = np.indices((50, 70))
    ramp = np.stack([3 * x, 5 * y, x + y], axis=-1).astype(np.uint8)[::-1]
    back = converter.to_bgr(converter.to_i420(ramp))
    assert abs((back.astype(int) - ramp).mean()) < 0.3
    assert back.flags.c_contiguous and back.flags.writeable


@pytest.mark.parametrize(
    ("picture", "error", "words"),
    [
        (None, TypeError, "not NoneType"),
        (np.zeros((48, 64, 3)), TypeError, "not float64"),
        (np.zeros((48, 64, 4), np.uint8), ValueError, "must be BGR"),
        (np.zeros((50, 64), np.uint8), ValueError, "must be BGR"),
        (np.zeros((48, 63), np.uint8), ValueError, "even"),
        (np.zeros((0, 0, 3), np.uint8), ValueError, "outside the limits"),
    ],
)
def test_a_wrong_picture_is_named(picture, error, words):
    with pytest.raises(error, match=words):
        Converter().to_i420(picture)
