"""Keeps a camera's picture at the size that suits the rate in use."""

from codec_ext.geometry import Size
from sender.sources.camera import camera_size

# A new size starts the memories afresh, so the rate must be well past its mark, and stay there.
_MARGIN = 1.25
_PATIENCE_S = 5.0


class Sizer:
    def __init__(self, rate_bps: float) -> None:
        self._size = camera_size(round(rate_bps))
        self._suited_at: float | None = None

    def size_for(self, rate_bps: float, now: float) -> Size:
        smallest, largest = (camera_size(round(rate_bps * by)) for by in (1 / _MARGIN, _MARGIN))
        if self._suited_at is None or smallest <= self._size <= largest:
            self._suited_at = now
        elif now - self._suited_at >= _PATIENCE_S:
            self._size = camera_size(round(rate_bps))
        return self._size
