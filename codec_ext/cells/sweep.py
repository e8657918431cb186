"""Encoder and decoder around a kernel: which cells a frame holds, and in what order.

A frame is one byte for the quantiser's width in quarters of a grey level, then runs of cells,
coarsest layer first. When the buffer has no room for a whole picture, the frame ends early and
the next one goes on from there.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec_ext.cells.grid import Samples
from codec_ext.cells.kernel import Kernel
from codec_ext.coder import Mode, Plan
from codec_ext.errors import StreamError
from codec_ext.memory import Memory
from codec_ext.picture import Picture

RUN_HEAD = struct.Struct(">BHH")  # layer, first cell, number of cells; then their bits
MIN_WIDTH_QUARTERS = 4
MAX_WIDTH_QUARTERS = 255


@dataclass(frozen=True, slots=True)
class Grade:
    """How finely a coder meets a plan."""

    width: float  # of the quantiser, in grey levels
    finest_layer: int = 0


class SweepEncoder:
    """A `FrameEncoder`. `grade` is the coder's own reading of the plan's QP."""

    def __init__(self, kernel: Kernel, grade: Callable[[Plan], Grade]) -> None:
        self._kernel = kernel
        self._grade = grade
        self._next_cell = 0
        self._shortfall = 0  # quarter octaves by which the quantiser is wider than its grade

    @property
    def memory(self) -> Memory:
        return self._kernel.memory

    @property
    def coarsening(self) -> float:
        return 3.0 * self._shortfall  # these coders take about twelve QP to an octave

    def encode(self, picture: Picture, plan: Plan) -> bytes:
        grade = self._grade(plan)
        quarters = round(4 * max(grade.width, 1) * 2 ** (self._shortfall / 4))
        quarters = min(quarters, MAX_WIDTH_QUARTERS)
        self._kernel.begin(quarters, plan.mode, plan.isolated, picture)
        runs = self._write_layers(grade.finest_layer, plan.limit_bytes - 1)
        self._kernel.finish()
        # The feedback answers empty frames with a lower QP, and then no cell would ever fit.
        self._shortfall = max(self._shortfall - 1, 0) if runs else min(self._shortfall + 2, 24)
        return bytes([quarters]) + runs

    def picture(self) -> Picture:
        return self._kernel.picture()

    def prime(self, picture: Picture) -> None:
        """The patents start from a memory set."""

    def _write_layers(self, finest_layer: int, room_bytes: int) -> bytes:
        cells = self._kernel.grid.cells
        order = np.roll(np.arange(cells), -self._next_cell)
        painted = self._kernel.painted.ravel() != 0
        order = order[np.argsort(painted[order], kind="stable")]  # grey holes first
        data, done = self._write_cells(self._kernel.layers - 1, order, room_bytes)
        if done == cells:
            self._next_cell = 0
        elif painted[order[done]]:
            self._next_cell = int(order[done])
        for layer in reversed(range(finest_layer, self._kernel.layers - 1)):
            if done == cells:
                more, done = self._write_cells(layer, np.arange(cells), room_bytes - len(data))
                data += more
        return data

    def _write_cells(
        self, layer: int, order: NDArray[np.intp], room_bytes: int
    ) -> tuple[bytes, int]:
        data, total = b"", 0
        for run in np.split(order, np.flatnonzero(np.diff(order) != 1) + 1):
            room = max(room_bytes - len(data) - RUN_HEAD.size, 0)
            done, bits = self._kernel.write(layer, run[0], len(run), room)
            if done:
                data += RUN_HEAD.pack(layer, run[0], done) + bits
            total += done
            if done < len(run):
                break
        return data, total


class SweepDecoder:
    """A `FrameDecoder`. It reads no layer finer than `finest_layer`."""

    def __init__(self, kernel: Kernel, finest_layer: int = 0) -> None:
        self._kernel = kernel
        self._finest_layer = finest_layer

    @property
    def memory(self) -> Memory:
        return self._kernel.memory

    def decode(self, data: bytes, mode: Mode, isolated: bool) -> Picture:
        if not data or data[0] < MIN_WIDTH_QUARTERS:
            raise StreamError("the frame does not start with a quantiser")
        self._kernel.begin(data[0], mode, isolated)
        rest = memoryview(data)[1:]
        while rest:
            if len(rest) < RUN_HEAD.size:
                raise StreamError("the frame is cut short")
            layer, first, count = RUN_HEAD.unpack_from(rest)
            if layer < min(self._finest_layer, self._kernel.layers - 1):
                break
            rest = rest[RUN_HEAD.size :]
            rest = rest[self._kernel.read(layer, first, count, rest) :]
        self._kernel.finish()
        return self.picture()

    def picture(self) -> Picture:
        return self._kernel.picture()

    def prime(self, picture: Picture) -> None:
        """The patents start from a memory set."""

    def background(self) -> Picture | None:
        return self._kernel.background()

    def origins(self) -> Samples:
        return self._kernel.origins()
