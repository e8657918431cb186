"""SenderReport bytes from the line, and counters that wrap there."""

import struct
from collections.abc import Sequence

WRAP = 1 << 16  # every counter and time crosses the line in 16 bits


class MessageError(ValueError):
    """Bytes from the line are cut short or make no sense. They are dropped and counted."""


class Reader:
    """Takes fields from the front of some bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._data):
            raise MessageError("a message is cut short")
        return self._data[self._at - size : self._at]

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)

    def byte(self) -> int:
        return self.take(1)[0]

    def word(self) -> int:
        return int.from_bytes(self.take(2))

    def words(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f">{count}H", self.take(2 * count))

    def counted_words(self) -> tuple[int, ...]:
        return self.words(self.word())


def words(*values: int) -> bytes:
    """Return the low 16 bits of each value."""
    return struct.pack(f">{len(values)}H", *(value % WRAP for value in values))


def counted_words(values: Sequence[int]) -> bytes:
    return words(len(values), *values)


def unwrap(value: int, least: int) -> int:
    """Return the first number from `least` on that has the low 16 bits of `value`."""
    return least + (value - least) % WRAP


def unwrap_back(value: int, most: int) -> int:
    """Return the last number up to `most` that has the low 16 bits of `value`."""
    return most - (most - value) % WRAP


def unwrap_time(stamp_ms: int, near_s: float) -> float:
    """Return the time within 32 s of `near_s` that a stamp stands for."""
    return unwrap(stamp_ms, round(near_s * 1000) - WRAP // 2) / 1000
