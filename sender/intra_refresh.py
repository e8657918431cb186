"""Intra refresh, the patent's refresh in rotation, for a line whose return direction is dead."""

import math

REFRESH_PERIOD_S = 1.5  # every band is refreshed in this time


class IntraRefresh:
    """Takes the bands in turn by the clock, so that skipped frames hardly slow it."""

    def __init__(self, bands: int, fps: float) -> None:
        self._bands = bands
        self._period_s = REFRESH_PERIOD_S / bands
        self._most_behind_s = max(2 / fps, self._period_s)
        self._region = 0
        self._due_at = -math.inf

    def turn(self, now: float) -> tuple[int, ...]:
        """Return the regions to wipe before this frame."""
        self._due_at = max(self._due_at, now - self._most_behind_s)
        regions: list[int] = []
        while self._due_at <= now and len(regions) < self._bands:
            self._due_at += self._period_s
            self._region = self._region % self._bands + 1
            regions.append(self._region)
        return tuple(regions)
