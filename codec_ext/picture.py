"""Pictures: I420 arrays of shape (height * 3 // 2, width)."""

import numpy as np
from numpy.typing import NDArray

Picture = NDArray[np.uint8]

MIN_SIDE = 16
MAX_WIDTH = 3840
MAX_HEIGHT = 2160
GREY = 127  # the constant that the patent sets its memories to


def check_size(width: int, height: int) -> None:
    """Raise ValueError unless the coders take pictures of this size, lying or upright."""
    short, long = sorted((width, height))
    if short < MIN_SIDE or short > MAX_HEIGHT or long > MAX_WIDTH:
        raise ValueError(
            f"a picture of {width}x{height} is outside the limits, "
            f"{MIN_SIDE}x{MIN_SIDE} to {MAX_WIDTH}x{MAX_HEIGHT}"
        )
    if width % 2 or height % 2:
        raise ValueError(f"width and height must be even, not {width}x{height}")


def grey_picture(width: int, height: int) -> Picture:
    """Return what is on screen before the first frame."""
    return np.full((height * 3 // 2, width), 128, np.uint8)


def size_of(picture: Picture) -> tuple[int, int]:
    """Return (width, height)."""
    return picture.shape[1], picture.shape[0] * 2 // 3


def planes_of(picture: Picture) -> tuple[Picture, Picture, Picture]:
    """Return views of the Y, U and V planes of a contiguous picture."""
    width, height = size_of(picture)
    u, v = picture[height:].reshape(2, height // 2, width // 2)
    return picture[:height], u, v
