"""All that a run measured, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.measure import Point, Times
from benchmarks.threads import Speedup

ANCHOR = "x264"
OURS = "backcloth"
HIGH = "backcloth, high effort"
FACES = "backcloth, favouring faces"
NO_BACKGROUND = "backcloth, no background"


@dataclass
class Results:
    """`curves` and `times` are by codec, then by clip."""

    frames: int
    noise: float
    buffer_s: float
    curves: dict[str, dict[str, list[Point]]] = field(default_factory=dict)
    times: dict[str, dict[str, Times]] = field(default_factory=dict)
    threads: dict[str, Speedup] = field(default_factory=dict)  # by clip

    @property
    def clips(self) -> list[str]:
        return list(self.curves[ANCHOR])

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1))
