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


def resampled(picture: Picture, width: int, height: int) -> Picture:
    """Return a picture at another size, in integers, so that every machine gets the same one."""
    result = grey_picture(width, height)
    for out, plane in zip(planes_of(result), planes_of(picture), strict=True):
        out[:] = _resample_rows(_resample_rows(plane, out.shape[0]).T, out.shape[1]).T
    return result


def _resample_rows(plane: Picture, count: int) -> Picture:
    """Use a triangle filter: linear interpolation, widened where it shrinks."""
    given = len(plane)
    # Places count in 1 / (2 * count) of a given row.
    centres, radius = (2 * np.arange(count) + 1) * given - count, 2 * max(given, count)
    total, weights = np.zeros((count, plane.shape[1]), np.int32), np.zeros((count, 1), np.int32)
    for tap in range(radius // count + 1):
        rows = (centres - radius) // (2 * count) + 1 + tap
        weight = np.maximum(radius - abs(2 * count * rows - centres), 0).astype(np.int32)[:, None]
        total += weight * plane[rows.clip(0, given - 1)]
        weights += weight
    return ((total + weights // 2) // weights).astype(np.uint8)
