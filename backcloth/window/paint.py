"""Colours and strokes. Images are BGR arrays, or views of a part of one."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from codec_ext.block_map import Favour, favours_of, origins_of
from codec_ext.coder import Origin
from codec_ext.picture import Picture, planes_of, size_of

Image = NDArray[np.uint8]
Colour = tuple[int, int, int]

BACKDROP = (24, 20, 18)
PANEL = (40, 34, 30)
TRACK = (74, 65, 58)
DIM = (168, 158, 150)
BRIGHT = (245, 241, 238)
CALM = (170, 205, 80)
ALARM = (70, 180, 255)

# From the palette of Okabe and Ito, which colour-blind eyes can tell apart.
ORIGIN_COLOURS = {
    Origin.FRAME: (178, 114, 0),
    Origin.BACKGROUND: (115, 158, 0),
    Origin.BLEND: (66, 228, 240),
    Origin.INTRA: (0, 94, 213),
}
FAVOUR_COLOURS = {Favour.HANDS: (167, 121, 204), Favour.FACE: BRIGHT}

CHIP_HEIGHT = 24

_FONT = cv2.FontFace("sans")
_WEIGHT = 400
_PALETTE = np.array([ORIGIN_COLOURS[origin] for origin in Origin], np.uint8)


def fill(image: Image, colour: Colour) -> None:
    cv2.rectangle(image, (0, 0), (image.shape[1], image.shape[0]), colour, cv2.FILLED)


def text_width(words: str, size: int) -> int:
    return int(cv2.getTextSize((0, 0), words, (0, 0), _FONT, size, _WEIGHT)[2])


def text(image: Image, words: str, x: int, baseline: int, size: int, colour: Colour) -> int:
    """Write, and return the x at which the words end."""
    (end, _), _ = cv2.putText(image, words, (x, baseline), colour, _FONT, size, _WEIGHT)
    return int(end)


def chip_width(words: str) -> int:
    return text_width(words, 13) + 16


def chip(image: Image, words: str, x: int, y: int, ink: Colour, ground: Colour) -> int:
    """Write on a plate, which is readable over any picture. Return the x at which it ends."""
    end = x + chip_width(words)
    cv2.rectangle(image, (x, y), (end - 1, y + CHIP_HEIGHT - 1), ground, cv2.FILLED)
    text(image, words, x + 8, y + 17, 13, ink)
    return end


def picture(image: Image, source: Picture) -> None:
    """Scale a picture to fill an image of even size."""
    height, width = image.shape[:2]
    if size_of(source) != (width, height):
        # Scaling the planes is half the work of scaling three full colours.
        scaled = np.empty((height * 3 // 2, width), np.uint8)
        for plane, target in zip(planes_of(source), planes_of(scaled), strict=True):
            _scale(plane, target)
        source = scaled
    cv2.cvtColor(source, cv2.COLOR_YUV2BGR_I420, dst=image)


def origins(image: Image, grid: NDArray[np.uint8], size: tuple[int, int]) -> None:
    """Tint each block by its memory, and outline what is favoured. `size` is the picture's."""
    (height, width), (rows, columns) = image.shape[:2], grid.shape
    # Cells are whole samples wide and high, so the last ones may hang over the picture's edge.
    covered = (
        math.ceil(size[0] / columns) * columns * width // size[0],
        math.ceil(size[1] / rows) * rows * height // size[1],
    )
    colours = _PALETTE.take(origins_of(grid), axis=0)
    tint = cv2.resize(colours, covered, interpolation=cv2.INTER_NEAREST)
    cv2.addWeighted(image, 0.55, tint[:height, :width], 0.45, 0, dst=image)
    for favour, colour in FAVOUR_COLOURS.items():
        if (cells := favours_of(grid) == favour).any():
            area = cv2.resize(cells.astype(np.uint8), covered, interpolation=cv2.INTER_NEAREST)
            outlines, _ = cv2.findContours(area, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
            cv2.drawContours(image, outlines, -1, colour, 2)


def _scale(plane: Picture, target: Picture) -> None:
    # Bilinear scaling aliases below one half, and averaging is fast only for exact halves.
    rows, columns = target.shape
    while plane.shape[0] >= 2 * rows and plane.shape[1] >= 2 * columns:
        half = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.uint8)
        even = plane[: 2 * half.shape[0], : 2 * half.shape[1]]
        cv2.resize(even, half.shape[::-1], dst=half, interpolation=cv2.INTER_AREA)
        plane = half
    cv2.resize(plane, (columns, rows), dst=target, interpolation=cv2.INTER_LINEAR)
