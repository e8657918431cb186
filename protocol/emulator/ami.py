"""Alternate mark inversion: a 0 is no pulse, and each 1 a pulse opposite to the one before."""

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.int8]  # -1, 0 or 1; the first pulse of a packet is positive


def encode(data: bytes) -> Symbols:
    symbols = np.unpackbits(np.frombuffer(data, np.uint8)).astype(np.int8)
    symbols[np.flatnonzero(symbols)[1::2]] = -1
    return symbols


def decode(symbols: Symbols) -> tuple[bytes, int]:
    """Return the bytes, and the bipolar violations: pulses of the same sign as the last."""
    pulses = np.append(-1, symbols[symbols != 0])
    return np.packbits(symbols != 0).tobytes(), int(np.count_nonzero(pulses[1:] == pulses[:-1]))
