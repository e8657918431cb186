"""Scales pictures between the size that is shown and the size that is coded."""

import av
import numpy as np

from codec_ext.geometry import Size
from codec_ext.picture import Picture, size_of


def scale(picture: Picture, size: Size) -> Picture:
    """Return the picture at this size: itself, if it has it."""
    if size_of(picture) == size:
        return picture
    frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(picture), format="yuv420p")
    scaled = frame.reformat(*size, interpolation="BICUBIC").to_ndarray()
    return np.ascontiguousarray(scaled, np.uint8)
