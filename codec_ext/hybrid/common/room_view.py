"""The room as it is shown: sharp where it has been seen, and painted over where people are.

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
_DOUBTFUL = 32
_FIRM_TENURE = 64
_STILL_BODY = 0.8  # of the tenure of the room that has shown for longest
_PERSON = 1 / 8  # of the picture's shorter side: about the least width of one


def veil_people(room: Picture, doubt: NDArray[np.intc], tenure: NDArray[np.intc]) -> Picture:
    """Paint over the room in place, and return it. The grids hold each patch's `History`."""
    longest = np.partition(tenure, rank := tenure.size * 9 // 10, axis=None)[rank]
    people = _people(
        (doubt >= _DOUBTFUL) & (tenure < min(_FIRM_TENURE, longest // 2 + 8)),
        (doubt > 0) & (tenure < _STILL_BODY * longest),
    )
    if not people.any():
        return room
    # The veil is whole on those patches, and fades out over half a patch.
    around = np.pad(~people.repeat(2, 0).repeat(2, 1), 1, "edge")
    known = around[:-1, :-1] & around[:-1, 1:] & around[1:, :-1] & around[1:, 1:]
    for plane, side in zip(planes_of(room), (_PATCH // 2, _PATCH // 4, _PATCH // 4), strict=True):
        ys, xs = (
            np.minimum(np.arange(count) * side, limit - 1)
            for count, limit in zip(known.shape, plane.shape, strict=True)
        )
        blend(plane, side, known, _inpainted(plane[ys[:, None], xs], known))
    return room


def _people(moved: Mask, stirred: Mask) -> Mask:
    """Return whole figures, from the patches that have clearly moved and those that ever did."""
    reach = max(round(_PERSON * min(moved.shape) / 2), 1)
    # What stands alone is a wall that a coarse block dragged along.
    people = moved & _grown(_share_near(moved, reach + 1) > 0.4, reach)
    for _ in range(3):  # of a still body, little but the head moves clearly
        people |= stirred & _below(people, 2 * reach, 1)
    return ~_grown(~_grown(people, 1), 1)


def _share_near(mask: Mask, reach: int) -> Samples:
    """Return how much of the square around each patch is set, as far as it is in the picture."""
    down, across = (_window(count, reach) for count in mask.shape)
    return down @ mask.astype(np.float32) @ across.T


def _grown(mask: Mask, reach: int) -> Mask:
    return _share_near(mask, reach) > 0


def _below(mask: Mask, down: int, across: int) -> Mask:
    """Return what lies at most so far under the mask, and so far beside that."""
    under = _behind(mask.shape[0], down) @ mask.astype(np.float32)
    return under @ _window(mask.shape[1], across).T > 0


def _inpainted(values: Picture, known: Mask) -> Samples:
    """Return a mean of the known values at each place, in which the near ones count most."""
    down, across = _nearness(known.shape[0], 1), _nearness(known.shape[1], 2)
    weights = known.astype(np.float32)
    total, weight = (down @ grid @ across for grid in (values * weights, weights))
    faint = 1e-12  # grey, where nothing is known
    return np.asarray((total + 128 * faint) / (weight + faint), np.float32)


def _distances(count: int) -> NDArray[np.int64]:
    return np.subtract.outer(np.arange(count), np.arange(count))


@lru_cache(maxsize=8)
def _window(count: int, reach: int) -> Samples:
    near = abs(_distances(count)) <= reach
    return np.asarray(near / near.sum(axis=1, keepdims=True), np.float32)


@lru_cache(maxsize=4)
def _behind(count: int, reach: int) -> Samples:
    return np.asarray(abs(2 * _distances(count) - reach) <= reach, np.float32)


@lru_cache(maxsize=4)
def _nearness(count: int, reach: int) -> Samples:
    return np.asarray((1 + (_distances(count) / reach) ** 2) ** -1.5, np.float32)
