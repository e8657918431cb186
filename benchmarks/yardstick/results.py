"""All that a run measured, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from benchmarks.measure import Point, Times
from benchmarks.threads import Speedup

ANCHOR = "x264"
OURS = "backcloth"
NO_BACKGROUND = "backcloth, no background"


@dataclass
class Results:
    """`curves` and `times` are by codec, then by clip."""

    frames: int
    noise: float
    curves: dict[str, dict[str, list[Point]]] = field(default_factory=dict)
    times: dict[str, dict[str, Times]] = field(default_factory=dict)
    threads: dict[str, Speedup] = field(default_factory=dict)  # by clip

    @property
    def clips(self) -> list[str]:
        return list(self.curves[ANCHOR])

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1))

    @classmethod
    def load_curves(cls, path: Path) -> Self:
        """Read a saved run, less its times, which compare only within one run."""
        saved = json.loads(path.read_text())
        curves = {
            codec: {clip: [Point(**point) for point in points] for clip, points in clips.items()}
            for codec, clips in saved["curves"].items()
        }
        return cls(saved["frames"], saved["noise"], curves)
