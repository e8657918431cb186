"""The cells of a picture: the pieces that can be sent without the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec_ext.memory import Memory
from codec_ext.picture import Picture, planes_of

Samples = NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class Grid:
    """Equal cells that cover a picture. A row of cells is a band of the memory."""

    width: int
    height: int
    cell_width: int
    cell_height: int

    @property
    def columns(self) -> int:
        return -(-self.width // self.cell_width)

    @property
    def rows(self) -> int:
        return -(-self.height // self.cell_height)

    @property
    def cells(self) -> int:
        return self.columns * self.rows

    def plane(self, memory: Memory | None, across: int, down: int, fill: int) -> Samples:
        """Return `across` by `down` values for each cell, in `memory` or as scratch space."""
        shape = (self.rows * down, self.columns * across)
        if memory is None:
            return np.full(shape, fill, np.uint8)
        return memory.plane(shape, down, fill, np.uint8)

    def planes(
        self, memory: Memory | None, fill: int, across: int = 1, down: int = 1
    ) -> list[Samples]:
        """Return Y, U and V planes with one value for each `across` by `down` samples."""
        return [
            self.plane(memory, self.cell_width // across // n, self.cell_height // down // n, fill)
            for n in (1, 2, 2)
        ]

    def pad(self, picture: Picture, planes: Sequence[Samples]) -> None:
        """Copy a picture into `planes`, and repeat its edges out to whole cells."""
        for source, target in zip(planes_of(picture), planes, strict=True):
            height, width = source.shape
            target[:height, :width] = source
            target[:height, width:] = source[:, -1:]
            target[height:] = target[height - 1]

    def crop(self, planes: Sequence[Samples]) -> Picture:
        """Return the picture that `planes` hold, as a new array."""
        picture = np.empty((self.height * 3 // 2, self.width), np.uint8)
        for target, source in zip(planes_of(picture), planes, strict=True):
            target[:] = source[: target.shape[0], : target.shape[1]]
        return picture
