"""What the trainers of the hybrid coder share: the material, and the form of the tables."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import av

from backcloth.api import SEAL_BYTES, Encoder
from benchmarks.clips import Clip, load_clip
from codec_ext.frame import CodedFrame
from codec_ext.picture import Picture


@dataclass(frozen=True, slots=True)
class Excerpt:
    """A part of a clip, and the line that it is coded for."""

    name: str
    frames: range
    rate_factor: float  # of the clip's lowest rate, at its own size
    scale: float = 1
    max_delay_s: float = 0.2


# Six clips, scaled and sped up for variety. The non-commercial and the unseen ones stay out.
EXCERPTS = (
    Excerpt("fourpeople", range(0, 120, 2), 3, scale=0.5),
    Excerpt("fourpeople", range(150, 175), 2),
    Excerpt("fourpeople", range(200, 300, 2), 12, scale=0.4, max_delay_s=0.07),
    Excerpt("room", range(30, 110), 1.5),
    Excerpt("room", range(150, 230), 6, scale=0.6),
    Excerpt("pamphlet", range(100), 1.3),
    Excerpt("pamphlet", range(30, 100), 6),
    Excerpt("pamphlet", range(100, 240, 3), 1.5, scale=1.7),
    Excerpt("akiyo", range(100), 1.3),
    Excerpt("akiyo", range(100, 180), 6),
    Excerpt("akiyo", range(180, 300, 3), 2, scale=1.6, max_delay_s=0.07),
    Excerpt("salesman", range(150), 1.3),
    Excerpt("salesman", range(150, 300), 6),
    Excerpt("foreman", range(40), 1),
    Excerpt("foreman", range(60, 90), 0.6, scale=1.8),
    Excerpt("foreman", range(140, 240, 3), 4),
)


def material(folder: Path, effort: str) -> Iterator[tuple[Clip, Encoder]]:
    """Yield each excerpt with a new encoder for it."""
    for excerpt in EXCERPTS:
        clip = load_clip(folder, excerpt.name)
        width, height = (int(side * excerpt.scale) // 16 * 16 for side in (clip.width, clip.height))
        frames = (av.VideoFrame.from_ndarray(clip.pictures[n], "yuv420p") for n in excerpt.frames)
        pictures = [
            frame.reformat(width, height, interpolation="LANCZOS").to_ndarray() for frame in frames
        ]
        rate_bps = 1000 * clip.lowest_kbps * excerpt.rate_factor * excerpt.scale
        encoder = Encoder(
            width, height, clip.fps, rate_bps, max_delay=excerpt.max_delay_s, effort=effort
        )
        yield replace(clip, pictures=pictures), encoder


def coded_frames(clip: Clip, encoder: Encoder) -> Iterator[tuple[Picture, CodedFrame]]:
    for picture in clip.pictures:
        if data := encoder.encode(picture):
            yield picture, CodedFrame.unpack(data[:-SEAL_BYTES])


def as_hex(values: bytes, indent: str = "") -> str:
    """Return the source text of an expression for these bytes."""
    lines = "".join(f'{indent}    "{line}"\n' for line in textwrap.wrap(values.hex(), 88))
    return f"bytes.fromhex(\n{lines}{indent})"


def write_tables(path: str, trainer: str, text: str) -> None:
    head = f'"""Tables that `python -m benchmarks.{trainer}` writes. Do not edit them."""\n\n'
    Path(path).write_text(f"{head}# fmt: off\n{text}\n", encoding="utf-8")
