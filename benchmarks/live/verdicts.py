"""What the benchmarks of real calls read from statistics and recordings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np

_AUDIBLE = 0.003  # of full scale, as root mean square


def delivery_rows(
    sent: dict[str, Any], received: dict[str, Any] | None = None
) -> list[tuple[str, str]]:
    """Describe one direction from its two ends' statistics, or from the demo's."""
    received = received or sent
    shown, captured = received["frames_shown"], sent["frames_captured"]
    latency = received["latency_ms"]
    return [
        ("frames shown", f"{shown} of {captured} ({shown / captured:.1%})"),
        ("latency p50 / p95", f"{latency['p50']:.0f} / {latency['p95']:.0f} ms"),
        ("longest freeze", f"{received['longest_freeze_ms']:.0f} ms"),
        ("line", f"{sent['line_kbps']:.0f} kbit/s"),
        ("ends in sync", "yes" if received["in_sync"] else "no"),
    ]


@dataclass(slots=True)
class Recording:
    """What a file holds, found by decoding all of it."""

    pictures: int = 0
    picture_s: float = 0.0
    audible_s: float = 0.0

    @classmethod
    def play(cls, path: Path) -> "Recording":
        found = cls()
        with av.open(path) as container:
            for frame in container.decode():
                if isinstance(frame, av.VideoFrame):
                    found.pictures += 1
                    found.picture_s = frame.time
                elif isinstance(frame, av.AudioFrame):
                    samples = frame.to_ndarray()
                    scale = 1.0 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
                    if np.sqrt(np.mean((samples / scale) ** 2)) > _AUDIBLE:
                        found.audible_s += frame.samples / frame.sample_rate
        return found
