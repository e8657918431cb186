"""Subsample and field-drop mode."""

import numpy as np
import pytest

from backcloth.core.quality import psnr
from codec_ext.coder import Mode
from tests.codec_ext.coding import ends, picture_of
from tests.codec_ext.hybrid.rooms import HEIGHT, WIDTH, play, room


@pytest.mark.parametrize("mode", [Mode.SUBSAMPLE, Mode.FIELD_DROP])
def test_an_unchanged_background_stays_sharp_in_the_thinned_modes(mode):
    pair = ends("hybrid", WIDTH, HEIGHT)
    _, sharp = play(pair, [room()] * 8)
    _, shown = play(pair, [room(n) for n in range(0, 40, 4)], mode=mode, qp=45)
    assert np.array_equal(shown[:HEIGHT, 128:], sharp[:HEIGHT, 128:])
    assert psnr(room(36), shown) > psnr(room(36), sharp)


@pytest.mark.parametrize(
    ("mode", "keeps_columns", "keeps_rows"),
    [(Mode.NORMAL, True, True), (Mode.SUBSAMPLE, False, True), (Mode.FIELD_DROP, False, False)],
)
def test_the_thinned_modes_drop_samples_and_lines(mode, keeps_columns, keeps_rows):
    y, x = np.indices((64, 64))
    for stripes, kept in (x % 2, keeps_columns), (y % 2, keeps_rows):
        _, shown = play(ends("hybrid", 64, 64), [picture_of(100 + 50 * stripes)], mode=mode)
        assert (shown[:64].std() > 20) == kept


@pytest.mark.parametrize(
    ("mode", "finest"), [(Mode.NORMAL, 0.25), (Mode.SUBSAMPLE, 0.5), (Mode.FIELD_DROP, 1)]
)
def test_the_thinned_modes_have_coarser_vectors(mode, finest):
    def left_over(shift):
        """Return the error after a pan, where a residual would be too dear."""
        waves = [128 + 100 * np.sin((np.arange(WIDTH) + at) / 2.5) for at in (0, shift)]
        before, after = (picture_of(np.tile(wave, (HEIGHT, 1)).round()) for wave in waves)
        pair = ends("hybrid", WIDTH, HEIGHT)
        play(pair, [before] * 3, qp=4)
        _, shown = play(pair, [after], mode=mode, qp=38)
        return (shown.astype(int) - after)[:HEIGHT, 8:-8].std()

    assert left_over(2 + finest) < left_over(2 + finest / 2) / 1.5
