"""The few numbers by which runs are compared."""

from collections.abc import Callable
from dataclasses import dataclass

from backcloth.report.trace import Run


@dataclass(frozen=True, slots=True)
class Figure:
    """A number that every run has, or None if no picture was shown."""

    name: str
    unit: str
    decimals: int
    of: Callable[[Run], float | None]

    def text(self, run: Run) -> str:
        value = self.of(run)
        return "none" if value is None else f"{value:.{self.decimals}f}{self.unit}"


def _shown_percent(run: Run) -> float:
    return float(100 * run.statistics["frames_shown"] / run.statistics["frames_captured"])


QUALITY = Figure("mean PSNR", " dB", 2, lambda run: run.psnr_db)
SHOWN = Figure("frames shown", "%", 1, _shown_percent)
FREEZE = Figure("longest freeze", " ms", 0, lambda run: run.statistics["longest_freeze_ms"])
LATENCY = Figure("latency, p95", " ms", 0, lambda run: run.statistics["latency_ms"]["p95"])
LINE = Figure("line in use", " kbit/s", 0, lambda run: run.statistics["line_kbps"])
FIGURES = (QUALITY, SHOWN, FREEZE, LATENCY, LINE)


def ending(run: Run) -> str:
    """Say how the last parity check came out."""
    return "in sync" if run.statistics["in_sync"] else "out of sync"
