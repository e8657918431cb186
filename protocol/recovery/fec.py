"""A Reed-Solomon code against lost chunks, over a window that slides.

A repair is a sum of the chunks not yet acknowledged, weighted by one row of a Cauchy matrix.
Any n repairs give back any n chunks that they all cover. There are no blocks to wait for, so
one repair protects several small frames, and a loss is mended by the very next one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from codec_ext.correction.galois import add_scaled, inverse, multiply
from protocol.wire.fields import words
from protocol.wire.messages import FecPacket

ROWS = 128
MAX_EQUATIONS = 128
MAX_UNKNOWNS = 128  # in one equation


def combine(first: int, chunks: Sequence[bytes], row: int) -> FecPacket:
    """Return a repair for consecutive chunks."""
    total = bytearray()
    for number, data in enumerate(chunks, start=first):
        add_scaled(total, _with_length(data), _weight(row, number))
    return FecPacket(first, len(chunks), row % ROWS, bytes(total))


def _weight(row: int, number: int) -> int:
    return inverse((ROWS + row % ROWS) ^ (number % ROWS))


def _with_length(data: bytes) -> bytes:
    return words(len(data)) + data


@dataclass(slots=True)
class _Equation:
    weights: dict[int, int] = field(default_factory=dict)  # of the missing chunks; never 0
    total: bytearray = field(default_factory=bytearray)

    def add(self, other: "_Equation", factor: int) -> None:
        add_scaled(self.total, other.total, factor)
        for number, weight in other.weights.items():
            if summed := self.weights.pop(number, 0) ^ multiply(weight, factor):
                self.weights[number] = summed

    def substitute(self, number: int, data: bytes) -> None:
        add_scaled(self.total, _with_length(data), self.weights.pop(number))


class Solver:
    """Keeps the repairs that are of use, in echelon form, until they give chunks."""

    def __init__(self) -> None:
        self._equations: dict[int, _Equation] = {}  # by oldest chunk, whose weight is 1

    @property
    def promised(self) -> list[int]:
        """The missing chunks that will follow from the repairs once the other ones are here."""
        return list(self._equations)

    def add_fec(self, first: int, repair: FecPacket, known: Mapping[int, bytes]) -> None:
        numbers = range(first, first + repair.count)
        if len(self._equations) >= MAX_EQUATIONS or all(number in known for number in numbers):
            return
        weights = {number: _weight(repair.row, number) for number in numbers}
        equation = _Equation(weights, bytearray(repair.data))
        for number in numbers:
            if number in known:
                equation.substitute(number, known[number])
        self._insert(equation)

    def add_chunk(self, number: int, data: bytes) -> None:
        for equation in self._equations.values():
            if number in equation.weights:
                equation.substitute(number, data)
        if headless := self._equations.pop(number, None):
            self._insert(headless)

    def solve(self) -> Iterator[tuple[int, bytes]]:
        """Yield the chunks that have become known."""
        while solved := [n for n, each in self._equations.items() if len(each.weights) == 1]:
            for number in solved:
                total = self._equations.pop(number).total
                data = bytes(total[2 : 2 + int.from_bytes(total[:2])])
                self.add_chunk(number, data)
                yield number, data

    def forget_before(self, first: int) -> None:
        self._equations = {n: each for n, each in self._equations.items() if n >= first}

    def _insert(self, equation: _Equation) -> None:
        while 0 < len(equation.weights) <= MAX_UNKNOWNS:
            oldest = min(equation.weights)
            if oldest not in self._equations:
                self._equations[oldest] = _Equation()
                self._equations[oldest].add(equation, inverse(equation.weights[oldest]))
                return
            equation.add(self._equations[oldest], equation.weights[oldest])
