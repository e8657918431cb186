"""Tells whether a measurement had the processor time that it needed."""

import os
import time
from pathlib import Path

import numpy as np

_IDLE, _STOLEN = 4, 8  # columns of /proc/stat


class Load:
    """Counts from its making."""

    def __init__(self) -> None:
        self._start = _read()

    def describe(self) -> str:
        """Say how many cores were idle, and how many a virtual machine's host kept from it."""
        took_s, idle_s, stolen_s = _read() - self._start
        return f"{idle_s / took_s:.2f} / {stolen_s / took_s:.2f}"


def _read() -> np.ndarray:
    words, hz = Path("/proc/stat").read_text().split(), os.sysconf("SC_CLK_TCK")
    return np.array([time.monotonic(), int(words[_IDLE]) / hz, int(words[_STOLEN]) / hz])
