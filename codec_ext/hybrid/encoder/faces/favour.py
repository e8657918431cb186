"""How much finer each 32x32 square is coded, for the faces and hands in it."""

import numpy as np
from numpy.typing import NDArray

from codec_ext.block_map import Favour
from codec_ext.hybrid.encoder.faces.detection import Box
from codec_ext.hybrid.encoder.faces.movement import SQUARE, Grid, Movement, follow
from codec_ext.hybrid.encoder.faces.tracking import Tracker
from codec_ext.picture import Picture

_FACE_QP = 10  # for a face of the usual size; 3 more for a small one, 3 less for a large
_USUAL_FACE = 0.2  # of the root of the picture's area
_HEAD_QP = 5
_HANDS_QP = 2.5
_CORE_DOWN, _CORE_ACROSS = 0.5, 0.45  # from a face's centre, in its sizes
_FEATHER = 0.3  # beyond the core, over which the favour fades
_HEAD_FRAMES = 8  # between looks for heads

_MAP_SHARE = 0.004  # of the line
_MAP_LEAST_FRAMES, _MAP_REPEAT_FRAMES = 3, 90


class Favours:
    """Call `update` and then `map_to_send` for each picture."""

    def __init__(self, width: int, height: int) -> None:
        self.tracker = Tracker(width, height)
        self._movement = Movement(width, height)
        self._usual_face = _USUAL_FACE * (width * height) ** 0.5
        self._centres = [
            (np.arange(count, dtype=np.float32) + 0.5) * SQUARE for count in self._movement.shape
        ]
        self._heads = np.zeros(self._movement.shape, np.float32)
        self._faces = np.zeros(self._movement.shape, np.float32)
        self._sent, self._unsent_frames = b"", _MAP_REPEAT_FRAMES

    def update(self, picture: Picture, changes: NDArray[np.float32]) -> Grid:
        """Return by how much to lower each square's QP. `changes` is the last `Patch.change`."""
        movement = self._movement
        movement.update(changes, self._faces > _HEAD_QP)
        self.tracker.update(picture, movement.frame, movement.last_moved)
        if movement.frame % _HEAD_FRAMES == 0:
            known = [track.box for track in self.tracker.tracks if track.certainty == 1]
            self._heads = movement.heads(known) * np.float32(_HEAD_QP)
        wanted = self._heads
        for track in self.tracker.tracks:
            wanted = np.maximum(wanted, track.certainty * self._favour_for(track.box))
        if movement.frame == 0:
            self._faces[:] = wanted
        follow(self._faces, wanted)
        favours: Grid = np.maximum(self._faces, _HANDS_QP * movement.hands)
        return favours

    def map(self) -> NDArray[np.uint8]:
        """Return each square's `Favour`."""
        squares = (self._movement.hands > 0.7) * np.uint8(Favour.HANDS)
        squares[self._faces > 0.9 * _HEAD_QP] = Favour.FACE
        return squares

    def map_to_send(self, share_bytes: int, limit_bytes: int) -> bytes:
        """Return the map if this frame is to carry it, or else no bytes."""
        self._unsent_frames += 1
        squares = self.map().tobytes()
        size_bytes = 1 + len(squares) / 300 + (len(squares) - squares.count(0)) / 6  # about
        # A map that has not changed is repeated, since the last one may have been lost.
        frames = _MAP_REPEAT_FRAMES if squares == self._sent else _MAP_LEAST_FRAMES
        affordable = min(_MAP_SHARE * share_bytes * self._unsent_frames, limit_bytes / 8)
        if self._unsent_frames < frames or size_bytes > affordable:
            return b""
        self._sent, self._unsent_frames = squares, 0
        return squares

    def _favour_for(self, box: Box) -> Grid:
        """A square that is partly face gets about the mean of the weights of its samples."""
        weight = 2 ** (_FACE_QP / 3) * min(max(self._usual_face / box.size, 0.5), 2)
        down = _coverage(self._centres[0], box.y, _CORE_DOWN * box.size, _FEATHER * box.size)
        across = _coverage(self._centres[1], box.x, _CORE_ACROSS * box.size, _FEATHER * box.size)
        favour: Grid = 3 * np.log2(1 + (weight - 1) * down[:, None] * across)
        return favour


def _coverage(squares: Grid, centre: float, core: float, feather: float) -> Grid:
    ramp = (core + feather + SQUARE / 2 - abs(squares - centre)) / (feather + SQUARE)
    return np.minimum(np.maximum(ramp, 0), 1) ** 2
