"""The few parts that the page's charts are drawn from. Colours are in page.css."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape

Point = tuple[float, float]

_TICK_GAP = 6  # pixels between a plot and the labels of its axes


@dataclass(frozen=True, slots=True)
class Scale:
    """Maps the values from `low` to `high` on the pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """Return round values, about `most` at most, from at or below `low` to at or above `high`."""
    high = high if high > low else low + 1
    rough = (high - low) / (most - 1)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def canvas(width: float, height: float, label: str, parts: Iterable[str]) -> str:
    box = f'viewBox="0 0 {width:g} {height:g}"'
    return f'<svg {box} role="img" aria-label="{escape(label)}">{"".join(parts)}</svg>'


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}">{escape(words)}</text>'


def box(left: float, top: float, width: float, height: float, style: str, tip: str = "") -> str:
    width = round(left + width, 1) - round(left, 1)  # no hairline between neighbours
    place = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect class="{style}" {place}>{_tip(tip)}</rect>'


def dot(x: float, y: float, tip: str) -> str:
    return f'<circle class="dot" cx="{x:.1f}" cy="{y:.1f}" r="4">{_tip(tip)}</circle>'


def path(strokes: Iterable[Iterable[Point]], style: str) -> str:
    """Join the points of each stroke, and lift the pen between strokes."""
    moves = ("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in stroke) for stroke in strokes)
    return f'<path class="{style}" d="{"".join(moves)}"/>'


def value_axis(x: Scale, y: Scale, ticks: list[float], name: Callable[[float], str]) -> str:
    """Draw a level line with its label for each tick."""
    grid = path(([(x.start, y(tick)), (x.end, y(tick))] for tick in ticks), "grid")
    labels = (text(x.start - _TICK_GAP, y(tick), name(tick), "right") for tick in ticks)
    return grid + "".join(labels)


def _tip(tip: str) -> str:
    return f"<title>{escape(tip)}</title>" if tip else ""
