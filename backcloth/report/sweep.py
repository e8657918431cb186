"""One run for each value of a fault, and the curves through them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from backcloth.report import svg
from backcloth.report.figures import FIGURES, QUALITY, Figure, ending
from backcloth.report.trace import Run
from backcloth.settings.model import FAULT_FIELDS, Settings, Sweep
from protocol.emulator.faults import Faults

_BAR_CHARACTERS = 40
# In pixels
_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 500, 220, 64, 34, 176
_LABEL_WIDTH = 36


def faults_to_try(settings: Settings) -> list[Faults]:
    """Return the faults of each run. All else, the seed included, stays the same."""
    if settings.sweep is None:
        return [settings.faults]
    name = FAULT_FIELDS[settings.sweep.fault]
    changes: list[dict[str, Any]] = [{name: value} for value in settings.sweep.values]
    return [replace(settings.faults, **change) for change in changes]


def sweep_rows(sweep: Sweep, runs: Sequence[Run]) -> list[list[str]]:
    """Return a header, then a row for each run. An interrupted sweep has fewer runs than values."""
    rows = [[sweep.fault, *(figure.name for figure in FIGURES), "at the end"]]
    for label, run in zip(sweep.labels, runs, strict=False):
        rows.append([label, *(figure.text(run) for figure in FIGURES), ending(run)])
    return rows


def sweep_text(sweep: Sweep, runs: Sequence[Run]) -> str:
    """Return the table for a terminal, and under it the curve of quality as bars."""
    rows = sweep_rows(sweep, runs)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    qualities = [run.psnr_db for run in runs]
    ticks = svg.round_ticks(min(qualities) - 1, max(qualities), 5)
    length = svg.Scale(ticks[0], ticks[-1], 0, _BAR_CHARACTERS)
    lines += "", f"{QUALITY.name}, from {ticks[0]:g} to {ticks[-1]:g} dB"
    for row, quality in zip(rows[1:], qualities, strict=True):
        lines.append(f"{row[0].rjust(widths[0])} |{'#' * round(length(quality))}")
    return "\n".join(lines)


def draw_curve(sweep: Sweep, runs: Sequence[Run], figure: Figure) -> str:
    """Return the SVG of one figure against the fault."""
    places = _places(sweep.values[: len(runs)])
    x = svg.Scale(min(places), max(max(places), min(places) + 1e-12), _LEFT + 16, _WIDTH - 24)
    known = sorted(
        (place, value, f"{sweep.fault} {label}: {figure.text(run)}")
        for place, label, run in zip(places, sweep.labels, runs, strict=False)
        if (value := figure.of(run)) is not None
    )
    values = [value for _, value, _ in known] or [0.0]
    ticks = svg.round_ticks(min(values) if figure is QUALITY else 0, max(values), 6)
    y = svg.Scale(ticks[0], ticks[-1], _BOTTOM, _TOP)
    plot = svg.Scale(0, 1, _LEFT, _WIDTH - 8)
    parts = [
        svg.text(0, 10, figure.name[0].upper() + figure.name[1:], "heading"),
        svg.value_axis(plot, y, ticks, lambda tick: f"{tick:g}{figure.unit}"),
        svg.path([[(x(place), y(value)) for place, value, _ in known]], "curve"),
        *(svg.dot(x(place), y(value), tip) for place, value, tip in known),
        svg.text(plot(0.5), _BOTTOM + 34, sweep.fault, "centre"),
    ]
    free_from = 0.0
    for place, label in sorted(zip(places, sweep.labels, strict=False)):
        if x(place) >= free_from:
            parts.append(svg.text(x(place), _BOTTOM + 16, label, "centre"))
            free_from = x(place) + _LABEL_WIDTH
    return svg.canvas(_WIDTH, _HEIGHT, f"{figure.name} against {sweep.fault}", parts)


def _places(values: Sequence[float]) -> list[float]:
    """Values that span decades, as bit error rates do, are spaced by rank instead of size."""
    positive = [value for value in values if value > 0]
    if positive and max(positive) >= 50 * min(positive):
        return [float(sorted(values).index(value)) for value in values]
    return list(values)
