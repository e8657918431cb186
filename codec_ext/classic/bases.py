"""The matrices of the cosine and Hadamard transforms, for a block side of any length."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


def cosine(side: int) -> tuple[Matrix, Matrix]:
    """Return the orthonormal DCT-II and its inverse."""
    frequency, place = np.indices((side, side))
    forward = np.cos(np.pi * frequency * (place + 0.5) / side) * np.sqrt(2 / side)
    forward[0] /= np.sqrt(2)
    return forward, forward.T


def hadamard(side: int) -> tuple[Matrix, Matrix]:
    """Return the Hadamard transform in order of sequency, and its inverse.

    Its length is a power of two, so a side of 7 gives 8 coefficients: the last sample counts twice.
    """
    full = np.ones((1, 1))
    while len(full) < side:
        full = np.block([[full, full], [full, -full]]) / np.sqrt(2)
    full = full[np.argsort(np.count_nonzero(np.diff(np.sign(full)), axis=1))]
    repeat_last = np.eye(side)[np.minimum(np.arange(len(full)), side - 1)]
    return full @ repeat_last, full.T[:side]


def diagonal_scan(rows: int, columns: int) -> list[tuple[int, int]]:
    """Return the places of the coefficients, low frequencies first."""
    places = [(row, column) for row in range(rows) for column in range(columns)]
    return sorted(places, key=lambda place: place[0] * columns + place[1] * rows)


def fixed_point(matrix: Matrix, side: int, fraction_bits: int) -> list[int]:
    """Return a matrix as whole numbers, row after row, padded with zeros to a square."""
    square = np.zeros((side, side), int)
    square[: matrix.shape[0], : matrix.shape[1]] = np.rint(matrix * (1 << fraction_bits))
    return [int(value) for value in square.flat]
