"""Plots of one run, one above the other on a shared axis of time."""

import math
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

from backcloth.report import svg
from backcloth.report.trace import Run, Span, Spread
from protocol.events import Event

MODES = {"normal": "normal", "subsample": "subsample", "field_drop": "field drop", "skip": "skip"}
EVENTS = {
    Event.LOST: "packets lost",
    Event.OVERFLOW: "queue overflows",
    Event.BIT_ERROR: "bit errors",
    Event.DUPLICATED: "packets duplicated",
    Event.UPSET: "memory upsets",
    Event.VIOLATION: "bipolar violations",
    Event.DROPPED: "unreadable, dropped",
    Event.MISMATCH: "parity mismatches",
    Event.CORRECTED: "bytes corrected",
    Event.RECOVERED: "packets rebuilt",
    Event.RESENT: "packets resent",
    Event.WENT_BACK: "went back",
    Event.REGION_REFRESH: "regions refreshed",
    Event.FULL_REFRESH: "full refreshes",
    Event.ROTATION: "bands rotated",
}

# In pixels
_WIDTH, _LEFT, _RIGHT = 1040.0, 130.0, 985.0
_HEADING, _PLOT, _STRIP, _LANE, _GAP = 30, 96, 24, 20, 22
_LEGEND_STEP = 98
_THINNEST_MARK = 1.5

_RATE_SPAN_S = 0.5


def draw_timeline(run: Run) -> str:
    """Return the SVG."""
    chart = _Timeline(run)
    chart.add_curve("Quality, PSNR", lambda span: span.psnr_db, lambda db: f"{db:g} dB")
    chart.add_rates()
    chart.add_curve("Delay", lambda span: span.delay_s, lambda s: f"{s * 1000:g} ms", floor=0)
    chart.add_curve("Buffer occupancy", lambda span: span.occupancy, "{:.0%}".format, 0, 1)
    chart.add_modes()
    chart.add_events("Faults", "fault", [event for event in Event if event.is_fault])
    chart.add_events("Repairs", "repair", [event for event in Event if not event.is_fault])
    return chart.finish()


class _Timeline:
    """Each `add_` method draws below what is there."""

    def __init__(self, run: Run) -> None:
        self._run, self._whole = run, run.whole
        self._x = svg.Scale(0, run.end_s, _LEFT, _RIGHT)
        edges = [self._x(span.start_s) for span in run.spans] + [_RIGHT]
        self._columns = list(zip(run.spans, edges, edges[1:], strict=False))
        self._parts: list[str] = []
        self._top = 0.0

    def add_curve(
        self,
        title: str,
        pick: Callable[[Span], Spread],
        name: Callable[[float], str],
        floor: float = math.inf,
        ceiling: float = -math.inf,
    ) -> None:
        """Draw the mean as a line and the range as a band, with gaps where there is no value."""
        top = self._add_heading(title, _PLOT)
        whole = pick(self._whole)
        ticks = svg.round_ticks(min(whole.low, floor), max(whole.high, ceiling), 4)
        y = svg.Scale(ticks[0], ticks[-1], top + _PLOT, top)
        points = [((left + right) / 2, pick(span)) for span, left, right in self._columns]
        pieces = [list(piece) for has, piece in groupby(points, lambda at: at[1].count > 0) if has]
        self._parts.append(svg.value_axis(self._x, y, ticks, name))
        if len(points) < self._whole.frames:
            bands = (
                [(x, y(at.high)) for x, at in piece] + [(x, y(at.low)) for x, at in piece[::-1]]
                for piece in pieces
            )
            self._parts.append(svg.path(bands, "band"))
        # The first point comes twice, so that a lone one shows as a dot.
        means = ([(x, y(at.mean)) for x, at in piece[:1] + piece] for piece in pieces)
        self._parts.append(svg.path(means, "curve"))

    def add_rates(self) -> None:
        """Draw the path's capacity, the rate allowed and the rate sent, each over half a second."""
        top, spans = self._add_heading("Rate", _PLOT), self._run.spans
        stride = max(round(_RATE_SPAN_S * len(spans) / self._run.end_s), 1)
        groups = [
            sum(spans[at + 1 : at + stride], spans[at]) for at in range(0, len(spans), stride)
        ]
        times_s = list(pairwise([*(group.start_s for group in groups), self._run.end_s]))
        curves = {
            "allowed": [group.rate_bps.mean for group in groups],
            "sent": [
                8 * group.sent_bytes / max(end_s - start_s, 1e-3)
                for group, (start_s, end_s) in zip(groups, times_s, strict=True)
            ],
        }
        if bottleneck := self._run.faults.bottleneck:
            bits_between = bottleneck.capacity().bits_between
            capacities = [bits_between(*each) / max(each[1] - each[0], 1e-3) for each in times_s]
            curves = {"capacity": capacities} | curves
        ticks = svg.round_ticks(0, max(map(max, curves.values())) / 1000, 4)
        y = svg.Scale(ticks[0], ticks[-1], top + _PLOT, top)
        self._parts.append(svg.value_axis(self._x, y, ticks, "{:g} kbit/s".format))
        for name, rates_bps in curves.items():
            steps = zip(times_s, rates_bps, strict=True)
            line = [(self._x(at_s), y(bps / 1000)) for ends_s, bps in steps for at_s in ends_s]
            self._parts.append(svg.path([line], f"curve {name}"))
        self._add_legend({f"key-{name}": name for name in curves}, top)

    def add_modes(self) -> None:
        """Draw each span as a column, divided by its frames' modes."""
        top = self._add_heading("Mode", _STRIP)
        self._add_legend(MODES, top)
        for shares, alike in groupby(self._columns, lambda column: _mode_shares(column[0])):
            columns, y = list(alike), top
            left, right = columns[0][1], columns[-1][2]
            for mode, share in shares:
                self._parts.append(svg.box(left, y, right - left, share * _STRIP, f"mode {mode}"))
                y += share * _STRIP

    def add_events(self, title: str, style: str, events: list[Event]) -> None:
        """Draw a lane for each kind that occurred. A mark's height grows with its count."""
        occurred = [event for event in events if self._whole.events[event]]
        top = self._add_heading(title, max(len(occurred), 1) * _LANE)
        if not occurred:
            self._parts.append(svg.text(_LEFT, top + _LANE / 2, "none"))
        for lane, event in enumerate(occurred):
            middle = top + (lane + 0.5) * _LANE
            self._parts += (
                svg.path([[(_LEFT, middle), (_RIGHT, middle)]], "grid"),
                svg.text(_LEFT - 6, middle, EVENTS.get(event, event), "right"),
                svg.text(_WIDTH, middle, f"{self._whole.events[event]:,}", "right total"),
                svg.path(self._marks(event, middle), style),
            )

    def finish(self) -> str:
        x, bottom = self._x, self._top - _GAP / 2
        unit_s, unit = (60, "min") if x.high > 300 else (1, "s")
        ticks = [tick * unit_s for tick in svg.round_ticks(0, x.high / unit_s, 13)]
        ticks = [tick for tick in ticks if tick <= x.high * 1.001]
        behind = [svg.path(([(x(tick), _HEADING), (x(tick), bottom)] for tick in ticks), "grid")]
        behind += (svg.text(x(t), bottom + 12, f"{t / unit_s:g} {unit}", "centre") for t in ticks)
        for outage in self._run.faults.outages:
            left, right = x(outage.start_s), x(outage.start_s + outage.length_s)
            if left < _RIGHT:
                behind.append(svg.box(left, _HEADING, right - left, bottom - _HEADING, "outage"))
                behind.append(svg.text((left + right) / 2, _HEADING / 2, "outage", "centre alarm"))
        tips = (
            svg.box(left, _HEADING, right - left, bottom - _HEADING, "probe", _describe(span))
            for span, left, right in self._columns
        )
        return svg.canvas(_WIDTH, bottom + 24, "The run over time", [*behind, *self._parts, *tips])

    def _add_heading(self, title: str, height: float) -> float:
        """Make room for a plot of this height, and return its top."""
        self._parts.append(svg.text(0, self._top + _HEADING / 3, title, "heading"))
        self._top += _HEADING + height + _GAP
        return self._top - _GAP - height

    def _add_legend(self, names: dict[str, str], top: float) -> None:
        """Name each style, at the right of the heading above `top`."""
        for place, (style, name) in enumerate(names.items(), start=-len(names)):
            left, middle = _RIGHT + place * _LEGEND_STEP + 20, top - _HEADING / 2
            self._parts += (
                svg.box(left, middle - 5, 10, 10, style),
                svg.text(left + 15, middle, name),
            )

    def _marks(self, event: Event, middle: float) -> Iterator[list[svg.Point]]:
        most = max(span.events[event] for span in self._run.spans)
        for span, left, right in self._columns:
            if count := span.events[event]:
                reach = _LANE * (0.1 + 0.3 * count / most)
                right = max(right, left + _THINNEST_MARK)
                top, bottom = middle - reach, middle + reach
                yield [(left, top), (right, top), (right, bottom), (left, bottom)]


def _mode_shares(span: Span) -> list[tuple[str, float]]:
    return [(mode, span.modes[mode] / span.frames) for mode in reversed(MODES) if span.modes[mode]]


def _describe(span: Span) -> str:
    delay = f"{span.delay_s.mean * 1000:.0f} ms" if span.delay_s.count else "not shown"
    lines = [
        f"{span.start_s:.2f} s: {span.psnr_db.mean:.1f} dB, {delay}",
        f"rate {span.rate_bps.mean / 1000:.0f} kbit/s, buffer {span.occupancy.mean:.0%}",
        " and ".join(MODES[mode] for mode in span.modes),
        *(f"{EVENTS.get(event, event)}: {count}" for event, count in span.events.items()),
    ]
    return "\n".join(lines)
