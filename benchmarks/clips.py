"""The clips that the benchmarks use, read whole into memory."""

from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import av
import numpy as np

from codec_ext.picture import Picture, size_of


@dataclass(frozen=True, slots=True)
class ClipFile:
    """Where a clip comes from, and how it is played."""

    file: str
    fps: int
    lowest_kbps: int
    stride: int = 1  # 2 takes every second frame
    fixed_camera: bool = True


CLIPS = {
    "fourpeople": ClipFile("FourPeople_1280x720_60.mp4", 30, 128, stride=2),
    "multi_face": ClipFile("multi_face.avi", 30, 96),
    "lighting": ClipFile("changeLighting.wmv", 15, 48),
    "room": ClipFile("one-by-one-person-detection.mp4", 10, 24),
    "pamphlet": ClipFile("pamphlet_cif.mp4", 30, 48),
    "akiyo": ClipFile("akiyo_cif.mp4", 30, 24),
    "salesman": ClipFile("salesman_qcif.mp4", 30, 16),
    "foreman": ClipFile("foreman_cif_intra.264", 30, 128, fixed_camera=False),
}
FRAMES = 300


@dataclass(frozen=True, slots=True)
class Clip:
    """Decoded pictures of one size."""

    name: str
    pictures: list[Picture]
    fps: int
    lowest_kbps: int

    @property
    def width(self) -> int:
        return size_of(self.pictures[0])[0]

    @property
    def height(self) -> int:
        return size_of(self.pictures[0])[1]


def describe(name: str) -> ClipFile:
    """Look up a name of CLIPS, or parse FILE:FPS:KBPS for any other clip."""
    if name in CLIPS:
        return CLIPS[name]
    try:
        file, fps, lowest_kbps = name.rsplit(":", 2)
        return ClipFile(file, int(fps), int(lowest_kbps))
    except ValueError:
        raise SystemExit(
            f"there is no clip {name!r}; choose from {', '.join(CLIPS)}, or give FILE:FPS:KBPS"
        ) from None


def load_clip(folder: Path, name: str, frames: int | None = None) -> Clip:
    """Read the first `frames` pictures of a clip; FRAMES by default."""
    source = describe(name)
    path = folder / source.file
    if not path.is_file():
        raise SystemExit(f"the clip {path} is missing")
    with av.open(path) as container:
        chosen = islice(container.decode(video=0), 0, None, source.stride)
        pictures = [
            np.array(frame.to_ndarray(format="yuv420p"), np.uint8)
            for frame in islice(chosen, frames or FRAMES)
        ]
    return Clip(name, pictures, source.fps, source.lowest_kbps)


def with_noise(clip: Clip, sigma: float, seed: int = 0) -> Clip:
    """Add white Gaussian noise of `sigma` grey levels, for the sensor noise that files lack."""
    random = np.random.default_rng(seed)

    def noisy(picture: Picture) -> Picture:
        noise = random.standard_normal(picture.shape, np.float32) * np.float32(sigma)
        return np.rint(picture + noise).clip(0, 255).astype(np.uint8)

    return replace(clip, pictures=[noisy(picture) for picture in clip.pictures])
