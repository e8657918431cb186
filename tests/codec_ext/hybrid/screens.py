"""A drawn page of text, for the screen tools."""

import numpy as np

from codec_ext.picture import planes_of
from tests.codec_ext.coding import picture_of

GLYPH_WIDTH, LINE_HEIGHT = 11, 19


def page(width, height, scrolled=0, alphabet=12):
    """Lines of made-up letters on a flat ground, some in colour, `scrolled` lines down."""
    random = np.random.default_rng(1)
    strokes = np.kron(random.random((alphabet, 5, 4)) < 0.5, np.ones((2, 2)))
    glyphs = np.pad(strokes, ((0, 0), (3, LINE_HEIGHT - 13), (1, GLYPH_WIDTH - 9)))
    glyphs = (3 * glyphs + np.roll(glyphs, 1, 2)) / 4
    lines = np.random.default_rng(2).integers(0, alphabet, (400, width // GLYPH_WIDTH + 1))
    shown = lines[scrolled : scrolled + height // LINE_HEIGHT + 1]
    ink = np.block([[glyphs[letter] for letter in line] for line in shown])[:height, :width]
    picture = picture_of(30 + 200 * ink)
    planes_of(picture)[1][:, : width // 8] += (40 * ink[::2, : width // 8 * 2 : 2]).astype(np.uint8)
    return picture
