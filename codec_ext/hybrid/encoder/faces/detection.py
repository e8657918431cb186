"""Finding faces, a few tiles of the picture at a time."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from statistics import fmean
from typing import Self

import numpy as np
from numpy.typing import NDArray

from codec_ext.hybrid.encoder.faces.cascade import WINDOW, Cascade
from codec_ext.hybrid.encoder.faces.crops import Pyramid

PATCH = 16
TILT = math.radians(25)  # the cascade itself bears about half of this

_SIZE_RATIO = 1.2  # between the sizes of face that are looked for
_LARGEST, _NEAR, _SMALLEST = 0.85, 1 / 6, 1 / 12  # of the picture's shorter side
_TILE_WINDOWS = 28  # at most, along a tile's side
_SPACING = 2  # between windows, in a crop's samples
_SURE_SCORE = 26
_MOST_PASSED_OVER = 12  # tiles in a frame

_cascade = cache(Cascade)


@dataclass(frozen=True, slots=True)
class Box:
    """A square about (x, y), in luma samples, turned clockwise by `tilt` radians."""

    x: float
    y: float
    size: float
    tilt: float = 0.0

    def moved(self, across: float, down: float) -> "Box":
        """Return the box moved along its own axes."""
        cos, sin = math.cos(self.tilt), math.sin(self.tilt)
        x, y = self.x + across * cos - down * sin, self.y + across * sin + down * cos
        return Box(x, y, self.size, self.tilt)

    def covers(self, other: Self) -> bool:
        """Is the other the same face, or a part of this one?"""
        distance = math.hypot(self.x - other.x, self.y - other.y)
        return distance < 0.6 * self.size and other.size < 1.5 * self.size

    def patches(self, reach: float) -> tuple[slice, slice]:
        """Return the rows and columns of the patches within `reach` samples of the centre."""
        rows, columns = (
            slice(max(int(at - reach) // PATCH, 0), max(int(at + reach) // PATCH + 1, 0))
            for at in (self.y, self.x)
        )
        return rows, columns


def _scan(pyramid: Pyramid, around: Box, windows: int, spacing: int) -> list[tuple[float, Box]]:
    """Return possible faces and their scores, from a grid of windows like this box and about it."""
    step, side = around.size / WINDOW, WINDOW + (windows - 1) * spacing
    crop = pyramid.crop(around.x, around.y, step, around.tilt, side)
    hits = _cascade().hits(crop, side, spacing)
    return [(score, around.moved(x * step, y * step)) for x, y, score in hits]


def look_closely(pyramid: Pyramid, near: Box) -> tuple[Box, int]:
    """Return the mean of the windows near a box that hold a face, and their number."""
    sizes = (Box(near.x, near.y, near.size * ratio, near.tilt) for ratio in (0.9, 1, 1.11))
    hits = [hit for box in sizes for score, hit in _scan(pyramid, box, 7, 1) if score > _SURE_SCORE]
    if not hits:
        return near, 0
    x, y, size = (fmean(values) for values in zip(*((h.x, h.y, h.size) for h in hits), strict=True))
    return Box(x, y, size, near.tilt), len(hits)


@dataclass(slots=True)
class _Tile:
    """A square grid of windows of one size and tilt."""

    middle: Box
    windows: int  # along a side
    patches: tuple[slice, slice]  # under their centres
    scanned: int = -1  # in which frame


class Sweep:
    """Goes round all sizes and places, and passes over those where nothing has moved.

    Near and upright faces, which matter most and take few windows, have a round of their own.
    """

    def __init__(self, width: int, height: int) -> None:
        short = min(width, height)
        sizes = [_LARGEST * short / _SIZE_RATIO**n for n in range(20)]
        sizes = [size for size in sizes if size >= max(_SMALLEST * short, 0.9 * WINDOW)]
        near = [size for size in sizes if size >= _NEAR * short]
        rest = [*product(sizes[len(near) :], [0.0]), *product(near, [TILT, -TILT])]
        self._rounds = [
            deque(tile for kind in kinds for tile in _tiles(width, height, *kind))
            for kinds in (product(near, [0.0]), rest)
        ]

    def advance(
        self, pyramid: Pyramid, frame: int, last_moved: NDArray[np.int64], windows: int
    ) -> list[Box]:
        """Scan about so many windows, and return possible faces, the likeliest first.

        `last_moved` has a frame number for each patch.
        """
        found = []
        for tiles in (self._rounds[frame % 3 > 0],) if frame else self._rounds:
            budget, passed_over = windows, 0
            while tiles and budget > 0 and passed_over < _MOST_PASSED_OVER:
                tile = tiles[0]
                tiles.rotate(-1)
                if last_moved[tile.patches].max(initial=-1) > tile.scanned:
                    tile.scanned, budget = frame, budget - tile.windows**2
                    found += _scan(pyramid, tile.middle, tile.windows, _SPACING)
                else:
                    passed_over += 1
        return [box for _, box in sorted(found, key=lambda hit: -hit[0])]


def _tiles(width: int, height: int, size: float, tilt: float) -> Iterator[_Tile]:
    pitch = _SPACING * size / WINDOW
    across, down = (math.ceil((side - 0.8 * size) / pitch) for side in (width, height))
    # Of the sizes of tile that are worth their overhead, take the one that wastes least.
    windows = min(
        range(_TILE_WINDOWS // 2, _TILE_WINDOWS + 1),
        key=lambda count: math.ceil(across / count) * math.ceil(down / count) * (count + 4) ** 2,
    )
    columns, rows = math.ceil(across / windows), math.ceil(down / windows)
    for row, column in np.ndindex(rows, columns):
        x = width / 2 + (column - (columns - 1) / 2) * windows * pitch
        y = height / 2 + (row - (rows - 1) / 2) * windows * pitch
        box = Box(x, y, size, tilt)
        yield _Tile(box, windows, box.patches(windows * pitch / 2))
