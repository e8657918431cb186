"""A small painter of smooth shapes. Lengths are in the scene's units, and y points down."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.floating]
Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, top, right, bottom
Shade = Callable[[Field, Field], Field]  # brightness at (x, y); 1 leaves a colour as it is


class Canvas:
    """The part `box` of the scene, at `scale` pixels to the unit, at first transparent.

    Each shape takes a colour as 0xRRGGBB, and may take `opacity`, the `blur` of its edge,
    and a `shade`.
    """

    def __init__(self, box: Box, scale: float) -> None:
        self.origin = box[0], box[1]
        self.scale = scale
        width, height = (2 * math.ceil((box[i + 2] - box[i]) * scale / 2 - 1e-6) for i in (0, 1))
        self._x = (box[0] + (np.arange(width) + 0.5) / scale).astype(np.float32)[None, :]
        self._y = (box[1] + (np.arange(height) + 0.5) / scale).astype(np.float32)[:, None]
        self.rgba = np.zeros((4, height, width), np.float32)  # colours are multiplied by alpha

    def box(
        self,
        box: Box,
        colour: int,
        radius: float = 0,
        opacity: float = 1,
        blur: float = 0,
        shade: Shade | None = None,
    ) -> None:
        left, top, right, bottom = box

        def distance(x: Field, y: Field) -> Field:
            across = abs(x - (left + right) / 2) - (right - left) / 2 + radius
            down = abs(y - (top + bottom) / 2) - (bottom - top) / 2 + radius
            outside: Field = np.hypot(across.clip(min=0), down.clip(min=0))
            inside: Field = np.maximum(across, down).clip(max=0)
            return outside + inside - radius

        self._fill(box, distance, colour, opacity, blur, shade)

    def ellipse(
        self,
        centre: Point,
        radii: Point,
        colour: int,
        degrees: float = 0,
        opacity: float = 1,
        blur: float = 0,
        shade: Shade | None = None,
    ) -> None:
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))

        def distance(x: Field, y: Field) -> Field:
            x, y = x - centre[0], y - centre[1]
            along, across = (x * cos + y * sin) / radii[0], (y * cos - x * sin) / radii[1]
            level: Field = np.hypot(along, across) + 1e-6
            slope: Field = np.hypot(along / radii[0], across / radii[1]) + 1e-9
            return (level - 1) * level / slope

        self._fill(_around([centre], max(radii)), distance, colour, opacity, blur, shade)

    def stroke(
        self,
        points: Sequence[Point],
        width: float,
        colour: int,
        opacity: float = 1,
        blur: float = 0,
        shade: Shade | None = None,
    ) -> None:
        def distance(x: Field, y: Field) -> Field:
            legs = (_from_leg(x, y, points[i], points[i + 1]) for i in range(len(points) - 1))
            nearest: Field = np.minimum.reduce(list(legs))
            return nearest - width / 2

        self._fill(_around(points, width / 2), distance, colour, opacity, blur, shade)

    def polygon(
        self,
        corners: Sequence[Point],
        colour: int,
        opacity: float = 1,
        blur: float = 0,
        shade: Shade | None = None,
    ) -> None:
        """Fill a convex polygon whose corners go clockwise."""

        def distance(x: Field, y: Field) -> Field:
            sides = [
                ((x - a[0]) * (b[1] - a[1]) - (y - a[1]) * (b[0] - a[0])) / math.dist(a, b)
                for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)
            ]
            furthest: Field = np.maximum.reduce(sides)
            return furthest

        self._fill(_around(corners, 0), distance, colour, opacity, blur, shade)

    def _fill(
        self,
        bounds: Box,
        distance: Callable[[Field, Field], Field],
        colour: int,
        opacity: float,
        blur: float,
        shade: Shade | None,
    ) -> None:
        """Paint where the signed `distance` from the shape's outline is negative."""
        edge = max(blur, 1.3 / self.scale)
        columns = slice(*np.searchsorted(self._x[0], (bounds[0] - edge, bounds[2] + edge)))
        rows = slice(*np.searchsorted(self._y[:, 0], (bounds[1] - edge, bounds[3] + edge)))
        x, y = self._x[:, columns], self._y[rows]
        inside = (0.5 - distance(x, y) / edge).clip(0, 1)
        cover = inside * inside * (3 - 2 * inside) * opacity
        brightness = shade(x, y) if shade else 1
        paint = [*(level / 255 * brightness for level in colour.to_bytes(3, "big")), 1]
        for plane, level in zip(self.rgba[:, rows, columns], paint, strict=True):
            plane += (level - plane) * cover


def grain(width: float, height: float, depth: float) -> Shade:
    """Return a smooth random texture whose specks have about this size."""
    knots = np.random.default_rng(0).uniform(1 - depth, 1 + depth, (128, 128)).astype(np.float32)

    def shade(x: Field, y: Field) -> Field:
        column, across = np.divmod(x[0] / width, 1)
        row, down = np.divmod(y / height, 1)
        left, top = column.astype(int) % 128, row[:, 0].astype(int) % 128
        lines = knots[:, left] * (1 - across) + knots[:, left - 127] * across
        texture: Field = lines[top] * (1 - down) + lines[top - 127] * down
        return texture

    return shade


def _around(points: Sequence[Point], margin: float) -> Box:
    xs, ys = zip(*points, strict=True)
    return min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin


def _from_leg(x: Field, y: Field, start: Point, end: Point) -> Field:
    x, y, dx, dy = x - start[0], y - start[1], end[0] - start[0], end[1] - start[1]
    along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clip(0, 1)
    distance: Field = np.hypot(x - along * dx, y - along * dy)
    return distance
