import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.picture import grey_picture


def test_a_perfect_picture_is_capped():
    assert psnr(grey_picture(18, 18), grey_picture(18, 18)) == 60


def test_luma_weighs_six_eighths():
    result = grey_picture(16, 16)
    result[:16] += 1
    assert psnr(grey_picture(16, 16), result) == pytest.approx((6 * 48.1308 + 2 * 60) / 8, abs=1e-3)


def test_the_largest_error_does_not_overflow():
    black, white = np.zeros((24, 16), np.uint8), np.full((24, 16), 255, np.uint8)
    assert psnr(black, white) == psnr(white, black) == 0
