"""Hierarchical QP: every few frames one is coded finely, and the others inherit its quality.

A short buffer has no room for such a frame. The hierarchy then rolls down the picture, as x264's
periodic intra refresh does with a key frame: each band has its turn, and all frames are alike.
"""

from enum import IntEnum

Boosts = tuple[float, ...]

_BOOST_QP = (4.2, 2.7, 0.0)  # by Level, up to a period of four frames; a longer one gets more
_PERIOD = 0.62  # as a part of the frames that the buffer holds
_LEAST_ROLLING_FPS = 20  # with fewer, a band changes too much between its turns
_EARLY = 0.64  # after this part of the period, an empty buffer brings the next boost forward


class Level(IntEnum):
    BASE = 0  # the finest: it polishes the background, and takes most of the bits
    MIDDLE = 1
    LEAF = 2


_ROLL = tuple(_BOOST_QP[level] for level in (Level.BASE, Level.LEAF, Level.MIDDLE, Level.LEAF))


class Hierarchy:
    """Its period is as long as the buffer can even out."""

    def __init__(self) -> None:
        self.period = 2
        self._since_base: int | None = None

    def next(self, buffer_frames: float, is_empty: bool, fps: float) -> tuple[Level, Boosts]:
        """Return the next frame's level, and by how much the QP of its bands is to be lowered."""
        period = self.period = min(max(round(_PERIOD * buffer_frames), 2), 8)
        since = period if self._since_base is None else self._since_base + 1
        if period == 2 and fps >= _LEAST_ROLLING_FPS:
            self._since_base = since = since % len(_ROLL)
            return Level.LEAF, _ROLL[since:] + _ROLL[:since]
        if since >= (_EARLY * period if is_empty else period):
            since, level = 0, Level.BASE
        else:
            level = Level.MIDDLE if period > 2 and 2 * since == period else Level.LEAF
        self._since_base = since
        return level, (_BOOST_QP[level] * max(period / 4, 1) ** 0.75,)
