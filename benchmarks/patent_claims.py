"""Two effects that the patents claim, measured: steadier edges, and cancelled errors."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from codec_ext.coder import Mode, OptionValue, Plan
from codec_ext.format import complete_options, load_coder
from codec_ext.picture import Picture, planes_of, size_of

EDGE_HEIGHTS = range(30, 126)  # the quantiser reaches them all
EDGE_NOISE = 1.0  # standard deviation, in grey levels
_EDGE_FRAMES = 30
_DARK = 40
_NO_LIMIT = 1 << 30


@dataclass(frozen=True, slots=True)
class EdgeResult:
    """What became of the first sample after a rising edge."""

    flicker: float  # its standard deviation from frame to frame, in grey levels
    short_share: float  # how often it fell over 4 levels short, which draws a second contour


def at_fixed_step(
    coder: str, options: Mapping[str, OptionValue], pictures: list[Picture], qp: float
) -> Iterator[tuple[int, Picture]]:
    """Yield each frame's size in bytes and its decoded picture, with no buffer feedback."""
    package, options = load_coder(coder), complete_options(coder, options)
    encoder = package.make_encoder(*size_of(pictures[0]), options, 1)
    decoder = package.make_decoder(*size_of(pictures[0]), options)
    for picture in pictures:
        data = encoder.encode(picture, Plan(Mode.NORMAL, qp, _NO_LIMIT, _NO_LIMIT))
        yield len(data), decoder.decode(data, Mode.NORMAL, False)


def still_edge(height: int, options: Mapping[str, OptionValue]) -> EdgeResult:
    """Send an upright edge of `height` grey levels under noise through 15-level DPCM."""
    random = np.random.default_rng(height)
    clean = np.full((48, 32), 128)
    clean[:32] = _DARK + height * (np.arange(32) >= 16)
    pictures = list(np.rint(random.normal(clean, EDGE_NOISE, (_EDGE_FRAMES, 48, 32))).astype("u1"))
    frames = at_fixed_step("dpcm", {"bits": 4, **options}, pictures, qp=0)
    edge = np.array([picture[:32, 16] for _, picture in frames], float)
    return EdgeResult(
        float(np.sqrt(edge.var(axis=0).mean())), float(np.mean(edge < _DARK + height - 4))
    )


def pyramid_errors(
    pictures: list[Picture], options: Mapping[str, OptionValue], qp: float
) -> tuple[float, float, float]:
    """Return the RMS luma error of the restored samples and of the sent ones, and bits a pixel."""
    sizes, shown = zip(*at_fixed_step("pyramid", options, pictures, qp), strict=True)
    squares = (_lumas(shown) - _lumas(pictures)) ** 2
    restored = squares[:, ::2, ::2].mean()
    sent = (4 * squares.mean() - restored) / 3
    return restored**0.5, sent**0.5, 8 * sum(sizes) / squares.size


def _lumas(pictures: Iterable[Picture]) -> np.ndarray:
    return np.array([planes_of(picture)[0] for picture in pictures], float)
