"""The clips that the benchmarks use, read whole into memory."""

import hashlib
import json
import os
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import av
import numpy as np

from codec_ext.picture import Picture, size_of

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "backcloth-benchmarks"

# The kinds of clip. Each kind has its own mean.
TUNED, MOVING, UNSEEN, SCREEN, OTHER = "the seven", "moving camera", "unseen", "screens", "others"

Box = tuple[int, int, int, int]  # x, y, width, height


@dataclass(frozen=True, slots=True)
class ClipFile:
    """Where a clip comes from, and how it is played."""

    file: str
    fps: int
    lowest_kbps: int
    stride: int = 1  # 2 takes every second frame
    kind: str = TUNED
    size: tuple[int, int] | None = None  # to scale to


CLIPS = {
    "fourpeople": ClipFile("FourPeople_1280x720_60.mp4", 30, 128, stride=2),
    "multi_face": ClipFile("multi_face.avi", 30, 96),
    "lighting": ClipFile("changeLighting.wmv", 15, 48),
    "room": ClipFile("one-by-one-person-detection.mp4", 10, 24),
    "pamphlet": ClipFile("pamphlet_cif.mp4", 30, 48),
    "akiyo": ClipFile("akiyo_cif.mp4", 30, 24),
    "salesman": ClipFile("salesman_qcif.mp4", 30, 16),
    "foreman": ClipFile("foreman_cif_intra.264", 30, 128, kind=MOVING),
    "magazine": ClipFile("vot_face_cif.mkv", 30, 48, kind=UNSEEN),
    "gestures": ClipFile("gestures_seated_1080x1920.mp4", 30, 32, kind=UNSEEN, size=(360, 640)),
    "editor": ClipFile("screen_code_editor.webm", 10, 64, kind=SCREEN),
    "slides": ClipFile("screen_slides_720p.mp4", 5, 16, stride=4, kind=SCREEN),
}
FRAMES = 300


@dataclass(frozen=True, slots=True)
class Clip:
    """Decoded pictures of one size."""

    name: str
    pictures: list[Picture]
    fps: int
    lowest_kbps: int
    faces: dict[int, list[Box]] = field(default_factory=dict)  # by frame number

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
        return ClipFile(file, int(fps), int(lowest_kbps), kind=OTHER)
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
    frames = frames or FRAMES
    stored = cache_path(".npy", path.resolve(), path.stat().st_mtime_ns, source, frames)
    if not stored.exists():
        draft = stored.with_suffix(f".{os.getpid()}.npy")
        np.save(draft, _decode(path, source, frames))
        draft.replace(stored)
    pictures = list(np.asarray(np.load(stored, mmap_mode="c")))
    faces = folder / "faces.json"
    boxes = json.loads(faces.read_text()).get(name, {}) if faces.exists() else {}
    boxes = {int(number): found for number, found in boxes.items() if int(number) < len(pictures)}
    return Clip(name, pictures, source.fps, source.lowest_kbps, boxes)


def cache_path(suffix: str, *depends_on: object) -> Path:
    """Return where to keep a result. The folder may be deleted at any time between runs."""
    CACHE.mkdir(parents=True, exist_ok=True)
    key = repr((av.__version__, depends_on))
    return CACHE / (hashlib.sha256(key.encode()).hexdigest()[:24] + suffix)


def _decode(path: Path, source: ClipFile, frames: int) -> list[Picture]:
    width, height = source.size or (None, None)
    scaling = "BICUBIC" if source.size else None
    with av.open(path) as container:
        chosen = islice(container.decode(video=0), 0, frames * source.stride, source.stride)
        return [
            np.array(frame.reformat(width, height, "yuv420p", interpolation=scaling).to_ndarray())
            for frame in chosen
        ]


def with_noise(clip: Clip, sigma: float, seed: int = 0) -> Clip:
    """Add white Gaussian noise of `sigma` grey levels, for the sensor noise that files lack."""
    random = np.random.default_rng(seed)

    def noisy(picture: Picture) -> Picture:
        noise = random.standard_normal(picture.shape, np.float32) * np.float32(sigma)
        return np.rint(picture + noise).clip(0, 255).astype(np.uint8)

    return replace(clip, pictures=[noisy(picture) for picture in clip.pictures])
