"""The coded size: it comes down when even few frames are too coarse, or the CPU is too slow."""

import math

from codec_ext.geometry import Size
from sender.rate_control.thinning import FRAME_RATE_QP

SCALES = (1, 2 / 3, 1 / 2, 1 / 3, 1 / 4)

_LEAST_SAMPLES = 128 * 96
_DOWN_QP = FRAME_RATE_QP + 3
_UP_QP = FRAME_RATE_QP - 9  # the next size costs about 5, and must not come straight back
_SPAN_S = 2.0  # of the mean QP
_SETTLE_S = 3.0  # after a change


class Resolution:
    """Steps along SCALES by the mean of the base QP."""

    def __init__(self) -> None:
        self._step = 0
        self._mean_qp = (_DOWN_QP + _UP_QP) / 2
        self._seen_at = self._changed_at = 0.0

    def size_for(self, source: Size, least_step: int) -> Size:
        """`least_step` is what the CPU asks for."""
        sizes = [_scaled(source, scale) for scale in SCALES]
        sizes = sizes[:1] + [size for size in sizes[1:] if _is_usable(size)]
        self._step = min(max(self._step, least_step), len(sizes) - 1)
        return sizes[self._step]

    def record(self, base_qp: float, now: float) -> None:
        self._mean_qp += (base_qp - self._mean_qp) * -math.expm1((self._seen_at - now) / _SPAN_S)
        self._seen_at = now
        change = (self._mean_qp > _DOWN_QP) - (self._mean_qp < _UP_QP and self._step > 0)
        if change and now >= self._changed_at + _SETTLE_S:
            self._step += change
            self._mean_qp, self._changed_at = (_DOWN_QP + _UP_QP) / 2, now


def _scaled(size: Size, scale: float) -> Size:
    return 2 * round(size[0] * scale / 2), 2 * round(size[1] * scale / 2)


def _is_usable(size: Size) -> bool:
    return size[0] * size[1] >= _LEAST_SAMPLES and min(size) >= 32
