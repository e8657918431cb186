"""Between a program's arrays and I420, in limited-range BT.601 as OpenCV has it."""

import threading

import numpy as np
from av.video.frame import VideoFrame
from av.video.reformatter import Interpolation, VideoReformatter

from codec_ext.picture import Picture, check_size, size_of

# Without the last two, FFmpeg's BGR is two levels too dark.
_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class Converter:
    """Every result is a new array. Any thread may call it."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()
        self._lock = threading.Lock()

    def to_i420(self, picture: object) -> Picture:
        """Tell the format by the shape. BGR loses an odd last row or column."""
        if not isinstance(picture, np.ndarray):
            raise TypeError(f"a picture must be a numpy array, not {type(picture).__name__}")
        if picture.dtype != np.uint8:
            raise TypeError(f"a picture must have dtype uint8, not {picture.dtype}")
        match picture.shape:
            case (height, width, 3):
                height, width = height & ~1, width & ~1
                check_size(width, height)
                return self._convert(picture[:height, :width], "bgr24", "yuv420p")
            case (rows, _) if rows % 3 == 0:
                check_size(*size_of(picture))
                return np.array(picture, order="C")
        raise ValueError(
            "a picture must be BGR of shape (height, width, 3) or I420 of shape "
            f"(height * 3 // 2, width), not {picture.shape}"
        )

    def to_bgr(self, picture: Picture) -> Picture:
        return self._convert(picture, "yuv420p", "bgr24")

    def _convert(self, picture: Picture, given: str, wanted: str) -> Picture:
        frame = VideoFrame.from_ndarray(np.ascontiguousarray(picture), given)
        with self._lock:
            frame = self._reformatter.reformat(
                frame, format=wanted, interpolation=_EXACT, threads=1
            )
        return np.ascontiguousarray(frame.to_ndarray(), np.uint8)
