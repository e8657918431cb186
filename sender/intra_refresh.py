"""Refresh in rotation, for a line whose return direction is dead."""

import math

REFRESH_PERIOD_S = 1.5  # every band is refreshed in this time

_FIRST_SILENCE_S = 1.0  # the return direction counts as dead after this, if nothing ever came
_SILENCE_S = 3.0  # and after this otherwise; a shorter silence is taken for an outage


def is_return_dead(heard_at: float | None, now: float) -> bool:
    return now >= (_FIRST_SILENCE_S if heard_at is None else heard_at + _SILENCE_S)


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
