"""How close a picture is to its source."""

import math

import numpy as np

from codec_ext.picture import Picture, planes_of

MAX_PSNR_DB = 60.0  # else one perfect frame would make a mean infinite


def psnr(source: Picture, result: Picture) -> float:
    """Return (6 Y + U + V) / 8 of the planes' PSNR in dB, each capped at MAX_PSNR_DB."""
    y, u, v = map(_plane_psnr, planes_of(source), planes_of(result))
    return (6 * y + u + v) / 8


def _plane_psnr(source: Picture, result: Picture) -> float:
    error = np.subtract(source, result, dtype=np.int16)
    squares = int((error * error).view(np.uint16).sum(dtype=np.uint64))  # 255 ** 2 fits 16 bits
    if not squares:
        return MAX_PSNR_DB
    return min(10 * math.log10(255**2 * source.size / squares), MAX_PSNR_DB)
