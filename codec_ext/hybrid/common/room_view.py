"""The room as it is shown: what is not known to be room fades into the colours around it.

The memory itself holds a mosaic of people wherever it has never seen past them. That serves
prediction, but it is no picture of a room. No decoded picture depends on this module.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from codec_ext.hybrid.common.veil import blend
from codec_ext.picture import Picture, planes_of

Mask = NDArray[np.bool_]
Samples = NDArray[np.float32]

_PATCH = 16
_DOUBTFUL = 80
_TENURE_UNDER_HEADS = 1200  # a body may keep very still under a head that does not


def veil_people(room: Picture, doubt: NDArray[np.intc], tenure: NDArray[np.intc]) -> Picture:
    """Paint over the room in place, and return it. The grids hold each patch's `History`."""
    known = _known_corners(doubt >= _DOUBTFUL, tenure < _TENURE_UNDER_HEADS)
    if known.all():
        return room
    for plane, side in zip(planes_of(room), (_PATCH, _PATCH // 2, _PATCH // 2), strict=True):
        ys, xs = (
            np.minimum(np.arange(count) * side, limit - 1)
            for count, limit in zip(known.shape, plane.shape, strict=True)
        )
        blend(plane, side, known, _inpainted(plane[ys[:, None], xs], known))
    return room


def _known_corners(doubted: Mask, recent: Mask) -> Mask:
    """Return the corners between patches that have trusted room all round."""
    # Only the outline of a plain shirt is seen to move, so narrow gaps are closed.
    left, right = (_shifted(doubted | _shifted(doubted, 0, way), 0, way) for way in (1, -1))
    doubted = doubted | (left & right)
    bodies = _under_heads(doubted) & recent
    around = np.pad(~(doubted | bodies), 1, constant_values=True)
    return _reached(around[:-1, :-1] & around[:-1, 1:] & around[1:, :-1] & around[1:, 1:])


def _under_heads(doubted: Mask) -> Mask:
    """Return all that is below a doubted square the size of a head, out to its shoulders."""
    side = min(max(min(doubted.shape) // 6, 2), 4)
    chins = doubted
    for _ in range(side - 1):
        chins = chins & _shifted(chins, 1, 0)
        chins &= _shifted(chins, 0, 1)
    bodies = np.logical_or.accumulate(chins)
    for _ in range(side - 1):  # a chin is its square's bottom right corner
        bodies |= _shifted(bodies, 0, -1)
    for _ in range(side):
        bodies |= _shifted(bodies, 1, -1) | _shifted(bodies, 1, 1)
    return bodies


def _shifted(mask: Mask, down: int, across: int) -> Mask:
    framed = np.zeros((mask.shape[0] + 2, mask.shape[1] + 2), np.bool_)
    framed[1:-1, 1:-1] = mask
    return framed[1 - down :, 1 - across :][: mask.shape[0], : mask.shape[1]]


def _reached(free: Mask) -> Mask:
    """Return what a flood reaches from the top and the sides. The rest is inside an outline."""
    reached = free.copy()
    reached[1:, 1:-1] = False
    for _ in range(3):  # so many turns are enough for any gap between people
        reached = _spread(_spread(reached.T, free.T).T, free)
    return reached


def _spread(reached: Mask, free: Mask) -> Mask:
    """Fill each run of free places in a row that has been reached anywhere."""
    walls = ~free
    walls[:, 0] = True  # a new row starts a new run
    runs = np.cumsum(walls).reshape(free.shape)
    is_reached = np.zeros(free.size + 1, np.bool_)
    is_reached[runs[reached]] = True
    return free & is_reached[runs]


def _inpainted(values: Picture, known: Mask) -> Samples:
    """Return a mean of the known values at each place, in which the near ones count most."""
    down, across = _nearness(known.shape[0], 1), _nearness(known.shape[1], 2)
    total, weight = (down @ grid @ across for grid in (values * known, known))
    faint = 1e-12  # grey, where nothing is known
    return np.asarray((total + 128 * faint) / (weight + faint), np.float32)


@lru_cache(maxsize=4)
def _nearness(count: int, reach: int) -> Samples:
    distances = np.subtract.outer(np.arange(count), np.arange(count)) / reach
    return np.asarray((1 + distances**2) ** -2, np.float32)
