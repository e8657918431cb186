"""What there is to show. Both sides of the pipe to the display process import this."""

from dataclasses import dataclass
from enum import Enum


class Pane(Enum):
    """The arrays that can be shown, with their captions."""

    SOURCE = "Source"
    RECEIVED = "Received"
    BACKGROUND = "Background memory"
    ORIGINS = "Origins"  # a grid of `Origin`s, laid over the received picture


class Layout(Enum):
    """The panes that stand in a row until a key chooses others."""

    SINGLE = (Pane.RECEIVED,)  # a source picture becomes a small self-view
    DEMO = (Pane.SOURCE, Pane.RECEIVED, Pane.BACKGROUND)


@dataclass(frozen=True, slots=True)
class Reading:
    """One figure of the overlay, in words."""

    label: str
    text: str
    alarming: bool = False
    gauge: float | None = None  # 0 to 1, for figures that have a full scale


@dataclass(frozen=True, slots=True)
class Overlay:
    """The state of the call. What an end cannot know is None, and is left out."""

    rate_bps: float | None = None  # in use
    line_bps: float | None = None  # allowed
    occupancy: float | None = None  # of the sender's buffer, 0 to 1
    mode: str | None = None
    latency_ms: float | None = None
    in_sync: bool | None = None
    fps: float | None = None
    notice: str = ""  # across the picture: why there is none, or why it stands still
    badges: tuple[str, ...] = ()  # in a corner: "muted", the faults that are on

    def readings(self) -> list[Reading]:
        """Put the figures into words, the same for the window and the terminal."""
        readings = []
        if self.rate_bps is not None:
            readings.append(_rate_reading(self.rate_bps, self.line_bps))
        if self.occupancy is not None:
            fill = self.occupancy
            readings.append(Reading("buffer", f"{fill:.0%}", fill > 0.8, fill))
        if self.mode is not None:
            mode = self.mode.lower().replace("_", " ")
            readings.append(Reading("mode", mode, mode != "normal"))
        if self.fps is not None:
            readings.append(Reading("frames", f"{self.fps:.0f} fps"))
        if self.latency_ms is not None:
            readings.append(Reading("latency", f"{self.latency_ms:.0f} ms", self.latency_ms > 400))
        if self.in_sync is not None:
            state = "in sync" if self.in_sync else "mending"
            readings.append(Reading("memories", state, not self.in_sync))
        return readings


@dataclass(frozen=True, slots=True)
class View:
    """How the window is arranged."""

    row: tuple[Pane, ...]
    self_view: bool = False
    origins: bool = False
    legend: tuple[tuple[str, str], ...] = ()  # each key, and what it does

    def shows(self, pane: Pane) -> bool:
        if pane is Pane.ORIGINS:
            return self.origins and Pane.RECEIVED in self.row
        return pane in self.row or (pane is Pane.SOURCE and self.self_view)


def _rate_reading(rate_bps: float, line_bps: float | None) -> Reading:
    in_megabits = (line_bps or rate_bps) >= 10e6
    unit, name = (1e6, "Mbit/s") if in_megabits else (1e3, "kbit/s")
    if not line_bps:
        return Reading("rate", f"{rate_bps / unit:.0f} {name}")
    text = f"{rate_bps / unit:.{int(in_megabits)}f} of {line_bps / unit:.0f} {name}"
    return Reading("rate", text, gauge=rate_bps / line_bps)
