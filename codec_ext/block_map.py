"""The cells of `FrameDecoder.origins`: an `Origin` in the low two bits, and a `Favour` above."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

FAVOUR_SHIFT = 2


class Favour(IntEnum):
    """Why the encoder spent more on a place. Always NONE without the option `favour_faces`."""

    NONE = 0
    HANDS = 1  # or whatever else moves as quickly
    FACE = 2


def origins_of(grid: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return grid & np.uint8((1 << FAVOUR_SHIFT) - 1)


def favours_of(grid: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return grid >> np.uint8(FAVOUR_SHIFT)
