"""How much processor time the machine has left over, after all its programs."""

import math
import os
import sys
from pathlib import Path

from protocol.clock import monotonic

_IDLE_COLUMNS = slice(3, 5)  # idle, and waiting for a disk


class IdleMeter:
    """Only Linux tells. Elsewhere the machine is taken to have time."""

    def __init__(self) -> None:
        self._last = monotonic(), _idle_s()

    def cores(self) -> float:
        """Return how many of our cores were idle, on average, since the last call."""
        (then, before_s), (now, idle_s) = self._last, (monotonic(), _idle_s())
        self._last = now, idle_s
        if idle_s is None or before_s is None or now <= then:
            return math.inf
        return (idle_s - before_s) / (now - then)


def _idle_s() -> float | None:
    if sys.platform != "linux":
        return None
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    try:
        rows = map(str.split, Path("/proc/stat").read_text().splitlines())
    except OSError:
        return None
    ticks = sum(int(tick) for name, *row in rows if name in ours for tick in row[_IDLE_COLUMNS])
    return ticks / os.sysconf("SC_CLK_TCK") or None  # a sandbox may give only zeros
