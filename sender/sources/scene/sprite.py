"""A finished drawing, ready to be laid over I420 pictures."""

import math

import numpy as np

from codec_ext.picture import Picture, planes_of
from sender.sources.scene.canvas import Canvas, Field, Point

# From red, green, blue and alpha to limited-range BT.601 Y, U, V, and alpha.
_TO_YUVA = np.array(
    [
        [65.481, 128.553, 24.966, 16],
        [-37.797, -74.203, 112.0, 128],
        [112.0, -93.786, -18.214, 128],
        [0, 0, 0, 1],
    ],
    np.float32,
)


class Sprite:
    def __init__(self, canvas: Canvas) -> None:
        self._origin, self._scale = canvas.origin, canvas.scale
        yuva = np.einsum("ij,jyx->iyx", _TO_YUVA, canvas.rgba.clip(0, 1))
        small = sum(yuva[1:, row::2, column::2] for row in (0, 1) for column in (0, 1)) / 4
        # A clear border lets the edge move by a part of a sample.
        self._luma: Field = np.pad(yuva[::3], ((0, 0), (1, 1), (1, 1)))
        self._chroma: Field = np.pad(small, ((0, 0), (1, 1), (1, 1)))

    def lay_over(self, picture: Picture, offset: Point) -> None:
        """Draw it `offset` units from where it was painted, in a picture whose corner is (0, 0)."""
        x, y = ((self._origin[i] + offset[i]) * self._scale for i in (0, 1))
        luma, *chroma = planes_of(picture)
        _blend([luma], self._luma, x, y)
        _blend(chroma, self._chroma, x / 2, y / 2)


def _blend(planes: list[Picture], layers: Field, x: float, y: float) -> None:
    """`layers` has one for each plane and then alpha. Its corner goes to sample (x, y)."""
    height, width = planes[0].shape
    column, row = math.floor(x), math.floor(y)
    left, right = max(column, 0), min(column + layers.shape[2] - 1, width)
    top, bottom = max(row, 0), min(row + layers.shape[1] - 1, height)
    if left >= right or top >= bottom:
        return
    layers = layers[:, top - row : bottom - row + 1, left - column : right - column + 1]
    layers = _between(layers[:, :, 1:], layers[:, :, :-1], x - column)
    layers = _between(layers[:, 1:], layers[:, :-1], y - row)
    clear = 1 - layers[-1]
    for plane, layer in zip(planes, layers, strict=False):
        covered = plane[top:bottom, left:right]
        layer += covered * clear
        np.rint(layer, out=covered, casting="unsafe")


def _between(start: Field, end: Field, part: float) -> Field:
    result = end - start
    result *= part
    result += start
    return result
