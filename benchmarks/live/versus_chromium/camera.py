"""A camera whose pictures carry their numbers, as a bar code along the bottom."""

import asyncio
import itertools
import time
import zlib
from collections.abc import AsyncIterator
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from codec_ext.picture import Picture

WIDTH, HEIGHT, FPS = 640, 480, 30
BAR = 32  # pixels each way: large enough to outlive coding at 24k
BARS = WIDTH // BAR - 2  # between a green square at each end

_NUMBER_BITS = 13
_GREEN_YUV = (145, 54, 34)
_DARK, _BRIGHT = 50, 200
_CLIP_FRAMES = 300


def bars_of(number: int) -> NDArray[np.bool_]:
    """Return the number's bits, and then as many of its CRC as there is room for."""
    word = number | zlib.crc32(number.to_bytes(2)) << _NUMBER_BITS
    return np.array([word >> bit & 1 for bit in range(BARS)], bool)


def number_of(bars: NDArray[np.bool_]) -> int | None:
    number = int(bars[:_NUMBER_BITS] @ (1 << np.arange(_NUMBER_BITS)))
    return number if (bars == bars_of(number)).all() else None


class Camera:
    """Takes picture n at `taken_at(n)`, whether or not anyone reads it. It lasts 270 s."""

    def __init__(self, clip: Path) -> None:
        with av.open(clip) as container:
            there = [
                frame.reformat(WIDTH, HEIGHT, "yuv420p").to_ndarray()
                for frame in itertools.islice(container.decode(video=0), _CLIP_FRAMES)
            ]
        self._loop = there + there[-2:0:-1]  # and back, so that it has no cut
        self._started_at = time.monotonic()

    def taken_at(self, number: int) -> float:
        return self._started_at + number / FPS

    def number_at(self, now: float) -> int:
        return int((now - self._started_at) * FPS)

    def picture(self, number: int) -> Picture:
        picture = self._loop[number % len(self._loop)].copy()
        luma, (u, v) = picture[:HEIGHT], picture[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)
        bars = np.where(bars_of(number), _BRIGHT, _DARK)
        for plane, green, middle in zip((luma, u, v), _GREEN_YUV, (bars, 128, 128), strict=True):
            side = BAR * len(plane) // HEIGHT
            plane[-side:] = np.r_[green, np.broadcast_to(middle, BARS), green].repeat(side)
        return np.asarray(picture, np.uint8)

    async def stream(self) -> AsyncIterator[bytes]:
        number = 0
        while (number := max(number, self.number_at(time.monotonic())) + 1) < 1 << _NUMBER_BITS:
            data = self.picture(number).tobytes()
            await asyncio.sleep(self.taken_at(number) - time.monotonic())
            yield data
