"""From a decoded frame of any kind to an upright, progressive, limited-range BT.601 picture."""

import struct
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, groupby
from typing import Self

import av
import numpy as np
from av.filter import Graph
from av.sidedata.sidedata import Type
from av.video.frame import VideoFrame

from codec_ext.geometry import Size, fit
from codec_ext.picture import Picture
from sender.sources import colour
from sender.sources.colour import Filter

TimedFrame = tuple[VideoFrame, float]

# The videoconference formats of H.261 and H.263 have pixels 9% wider than high. Coders are
# compared on them sample for sample, so they are not stretched.
_CIF_SIZES = ((128, 96), (176, 144), (352, 288), (704, 576))
_CIF_ASPECTS = (Fraction(12, 11), Fraction(128, 117))


@dataclass(frozen=True, slots=True)
class Shape:
    """How a stored frame is meant to be seen."""

    size: Size  # upright, and stretched to square pixels
    pixel_aspect: Fraction  # what is left of it after that
    transposed: bool
    turns: tuple[Filter, ...]

    @classmethod
    def of(cls, frame: VideoFrame, pixel_aspect: Fraction) -> Self:
        width, height = frame.width, frame.height
        if (width, height) not in _CIF_SIZES or pixel_aspect not in _CIF_ASPECTS:
            if abs(pixel_aspect - 1) > 0.01:  # less is what rounding a scaled size leaves
                width = max(2 * round(width * pixel_aspect / 2), 2)
            pixel_aspect = Fraction(1)
        # The matrix shows the stored point (x, y) at (a x + c y, b x + d y).
        matrix = frame.side_data.get(Type.DISPLAYMATRIX)
        a, b, _, c, d = struct.unpack_from("5i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
        transposed = abs(b) > abs(a)
        across, down = (c, b) if transposed else (a, d)
        turns = [("transpose", "cclock_flip")] * transposed + [("hflip", "")] * (across < 0)
        turns += [("vflip", ""), ("copy", "")] * (down < 0)  # alone, vflip only negates strides
        if transposed:
            return cls((height, width), 1 / pixel_aspect, True, tuple(turns))
        return cls((width, height), pixel_aspect, False, tuple(turns))


def kind_of(frame: VideoFrame) -> tuple[int, int, str, int, int]:
    """Return what must stay the same for one filter graph to serve."""
    return frame.width, frame.height, frame.format.name, colour.matrix_of(frame), frame.color_range


def deinterlace(frames: Iterable[TimedFrame]) -> Iterator[TimedFrame]:
    """Yield one progressive frame for each frame. Progressive ones pass untouched."""
    for _, run in groupby(frames, key=lambda timed: kind_of(timed[0])):
        yield from _deinterlace_run(run)


def _deinterlace_run(frames: Iterator[TimedFrame]) -> Iterator[TimedFrame]:
    for first in frames:
        if first[0].interlaced_frame:
            break
        yield first
    else:
        return
    graph = _graph(first[0], [("bwdif", "mode=send_frame:deint=interlaced")])
    times_s: deque[float] = deque()  # the filter holds one frame back, to see its successor
    for number, (frame, time_s) in enumerate(chain([first], frames)):
        frame.pts = number
        graph.vpush(frame)
        times_s.append(time_s)
        if len(times_s) > 1:
            yield graph.vpull(), times_s.popleft()
    graph.vpush(None)
    yield graph.vpull(), times_s.popleft()


class Renderer:
    """Renders frames at `size`, with black bars if their shape is another."""

    def __init__(self, size: Size) -> None:
        self.size = size
        self._kind: tuple[int, int, str, int, int] | None = None
        self._graph: Graph | None = None

    def render(self, frame: VideoFrame, pixel_aspect: Fraction) -> Picture:
        if self._kind != (kind := kind_of(frame)):
            filters = _filters(frame, Shape.of(frame, pixel_aspect), self.size)
            self._kind, self._graph = kind, _graph(frame, filters) if filters else None
        if self._graph:
            colour.simplify_tags(frame)
            self._graph.vpush(frame)
            frame = self._graph.vpull()
        return np.asarray(frame.to_ndarray(), np.uint8)


def _filters(frame: VideoFrame, shape: Shape, size: Size) -> list[Filter]:
    inner = fit(*shape.size, size)
    if size[0] - inner[0] <= 2 and size[1] - inner[1] <= 2:  # rounding is not worth a bar
        inner = size
    width, height = inner[::-1] if shape.transposed else inner
    filters = []
    same_scale = (frame.width & ~1, frame.height & ~1) == (width, height)
    if same_scale and (frame.width | frame.height) & 1:  # scaling by one line would blur them all
        filters.append(("crop", f"{width}:{height}:0:0"))
    if not same_scale or not colour.is_ours(frame):
        filters += colour.conversion(frame, f"w={width}:h={height}:flags=bicubic+accurate_rnd")
    filters += shape.turns
    if inner != size:
        filters.append(("pad", f"{size[0]}:{size[1]}:-1:-1"))
    return filters


def _graph(frame: VideoFrame, filters: list[Filter]) -> Graph:
    graph = av.filter.Graph()
    graph.threads = 1
    inlet = (
        f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}:time_base=1/1000"
        f":colorspace={colour.matrix_of(frame)}:range={frame.color_range}"
    )
    nodes = [graph.add(*each) for each in [("buffer", inlet), *filters, ("buffersink", "")]]
    graph.link_nodes(*nodes).configure()
    return graph
