"""Decoder state as a value: it can be compared by parity, copied, put back and wiped."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from codec_ext.checksum import crc32

Scalar = TypeVar("Scalar", bound=np.generic)

TABLES = 0  # the region of all state that has no place in the picture
CACHE_LINE_BYTES = 64


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A copy of a `Memory`. Pieces that did not change are shared with the snapshot before."""

    pieces: tuple[bytes, ...]
    checks: tuple[int, ...]
    parities: tuple[int, ...]  # one CRC-32 for each region

    @property
    def parity(self) -> int:
        """The CRC-32 of the whole state."""
        return _combine(self.parities)


@dataclass(frozen=True, slots=True)
class _Piece:
    region: int
    values: NDArray[Any]
    initial: NDArray[Any] | int


class Memory:
    """All that a coder carries from one frame to the next, and that both ends must agree on.

    A coder asks for its arrays here and keeps no other state that decoding depends on.
    Region 0 holds the tables. Region `1 + n` is the n-th band of `band_rows` picture rows.
    Any content must be safe to decode against, because a fault can leave any content.
    """

    def __init__(self, height: int, band_rows: int) -> None:
        self.band_rows = band_rows
        self.regions = 1 + -(-height // band_rows)
        self.revision = 0  # counts changes from outside, for coders that cache what they derive
        self._pieces: list[_Piece] = []
        self._planes: list[NDArray[Any]] = []
        self._latest: Snapshot | None = None

    def plane(
        self, shape: tuple[int, int], band_rows: int, fill: int, dtype: type[Scalar]
    ) -> NDArray[Scalar]:
        """Add an array laid out like the picture, with `band_rows` of its rows to a band."""
        values = aligned_zeros(shape, dtype)
        values.fill(fill)
        assert shape[0] <= band_rows * (self.regions - 1)
        for region, top in enumerate(range(0, shape[0], band_rows), start=1):
            self._pieces.append(_Piece(region, values[top : top + band_rows], fill))
        self._planes.append(values)
        return values

    def table(self, initial: NDArray[Scalar]) -> NDArray[Scalar]:
        """Add an array with no place in the picture, such as entropy contexts."""
        values = initial.copy()
        self._pieces.append(_Piece(TABLES, values, initial))
        return values

    def snapshot(self) -> Snapshot:
        """Return the present state and its parities."""
        latest = self._latest
        checks = tuple(crc32(piece.values) for piece in self._pieces)
        pieces = tuple(
            latest.pieces[n] if latest and latest.checks[n] == check else piece.values.tobytes()
            for n, (piece, check) in enumerate(zip(self._pieces, checks, strict=True))
        )
        by_region: list[list[int]] = [[] for _ in range(self.regions)]
        for piece, check in zip(self._pieces, checks, strict=True):
            by_region[piece.region].append(check)
        self._latest = Snapshot(pieces, checks, tuple(map(_combine, by_region)))
        return self._latest

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot of this memory."""
        for piece, data in zip(self._pieces, snapshot.pieces, strict=True):
            piece.values.data.cast("B")[:] = data
        self.revision += 1

    def wipe(self, regions: Iterable[int]) -> None:
        """Give regions their first content again: the patent's memory set."""
        chosen = set(regions)
        for piece in self._pieces:
            if piece.region in chosen:
                piece.values[...] = piece.initial
        self.revision += 1

    def upset(self, seed: int) -> None:
        """Overwrite the same patch of every plane with noise, as failing memory would."""
        random = np.random.default_rng(seed)
        top, left = random.uniform(0, 7 / 8, 2)
        for values in self._planes:
            rows, columns = values.shape
            y, x = int(top * rows), int(left * columns)
            patch = values[y : y + max(rows // 8, 1), x : x + max(columns // 8, 1)]
            patch ^= random.integers(1, 128, patch.shape).astype(values.dtype)
        self.revision += 1


def aligned_zeros(shape: tuple[int, int], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Return an array that starts on a cache line."""
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    room = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -room.ctypes.data % CACHE_LINE_BYTES
    return room[start : start + size].view(dtype).reshape(shape)


def _combine(checks: list[int] | tuple[int, ...]) -> int:
    return crc32(struct.pack(f"<{len(checks)}I", *checks))
