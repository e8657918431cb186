"""The buffer of a line that has no packets and no faults."""


class LeakyBucket:
    """Drains one frame's share of the rate for each frame, coded or skipped."""

    def __init__(self, rate_bps: float, fps: float) -> None:
        self.occupancy_bits = 0.0
        self._share_bits = rate_bps / fps

    def add_frame(self, size_bytes: int) -> None:
        self.occupancy_bits = max(self.occupancy_bits + (8 * size_bytes - self._share_bits), 0)
