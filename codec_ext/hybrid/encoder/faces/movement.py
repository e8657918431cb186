"""What movement alone says about people: where hands are, and heads that show no face."""

import numpy as np
from numpy.typing import NDArray

from codec_ext.hybrid.encoder.faces.detection import PATCH, Box

SQUARE = 2 * PATCH

Grid = NDArray[np.float32]  # a value for each square

# Changes are mean squared differences from the last picture, less the noise.
_MOVED = 6.0
_QUICK = 60.0
_QUICK_OVER_USUAL = 4  # so that nothing stands out when the camera or the light moves
_QUICK_OVER_FACE = 3
_RISE, _FALL = 0.4, 0.12
_PRESENCE_RATE = 0.04
_PRESENT = 0.25  # the share of recent frames in which a part of a person moves
_HEAD = 1 / 5  # of the picture's shorter side


def follow(held: Grid, wanted: Grid) -> None:
    """Move `held` up within a few frames and down within a second, so that nothing pumps."""
    step = wanted - held
    held += np.maximum(_RISE * step, _FALL * step)


class Movement:
    """Running measures of the change in each place."""

    def __init__(self, width: int, height: int) -> None:
        self.shape = rows, columns = -(-height // SQUARE), -(-width // SQUARE)
        self.frame = -1
        self.last_moved = np.zeros((-(-height // PATCH), -(-width // PATCH)), np.int64)
        self.hands = np.zeros(self.shape, np.float32)  # 0 to 1
        self._presence = np.zeros(self.shape, np.float32)
        self._padded = np.zeros((2 * rows, 2 * columns), np.float32)
        self._head_squares = max(round(_HEAD * min(width, height) / SQUARE), 1)

    def update(self, changes: NDArray[np.float32], faces: NDArray[np.bool_]) -> None:
        """Take each patch's change. That of the first picture is from nothing, and is left out."""
        self.frame += 1
        if self.frame < 2:
            return
        rows, columns = self.last_moved.shape
        changes = self._padded[:rows, :columns] = changes.reshape(rows, columns)
        self.last_moved[changes > _MOVED] = self.frame
        pairs = self._padded[::2] + self._padded[1::2]
        squares = (pairs[:, ::2] + pairs[:, 1::2]) / 4
        rank = squares.size * 4 // 5
        quick = max(_QUICK, _QUICK_OVER_USUAL * np.partition(squares, rank, axis=None)[rank])
        if faces.any():  # when the head moves as much, the whole body does, and that is no gesture
            quick = max(quick, _QUICK_OVER_FACE * squares[faces].mean())
        follow(self.hands, np.minimum(squares / quick, 1))
        self._presence += _PRESENCE_RATE * ((squares > _MOVED) - self._presence)

    def heads(self, faces: list[Box]) -> NDArray[np.bool_]:
        """Return the top of each figure that keeps moving, unless it is one with a known face."""
        figures = self._presence > _PRESENT
        if 3 * np.count_nonzero(figures) > 2 * figures.size:  # the camera moves
            return np.zeros_like(figures)
        (rows, columns), reach = self.shape, self._head_squares
        tops = np.where(figures.any(axis=0), figures.argmax(axis=0), rows).tolist()
        chins = np.array([min(tops[max(x - reach, 0) : x + reach + 1]) for x in range(columns)])
        for face in faces:
            chins[abs((np.arange(columns) + 0.5) * SQUARE - face.x) < 1.5 * face.size] = -reach
        figures &= np.arange(rows)[:, None] < chins + reach
        return figures
